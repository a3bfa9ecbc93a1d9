/* UTF-8 (RFC 3629). Text from outside is mended in place, with "?" for each bad byte. */
#pragma once

#include <stdbool.h>

bool utf8_is_valid(const char *text);
void utf8_repair(char *text);
/* Also removes control characters, which could steer a terminal or forge a line. */
void utf8_make_printable(char *text);

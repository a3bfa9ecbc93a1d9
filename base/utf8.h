/* Makes text from outside safe to pass on. Both work in place, and put "?" for each bad byte. */
#pragma once

/* Leaves well-formed UTF-8 (RFC 3629). */
void utf8_repair(char *text);
/* Also removes control characters, which could steer a terminal or forge a line. */
void utf8_make_printable(char *text);

/* Lines from the logs of Apache, nginx, BIND, Unbound and dnsmasq. */
#pragma once

#include "base/addr.h"

/* The client's address, and not the server's, an upstream's or one in an answer. */
bool server_log_client(const char *line, struct addr *);
/* True if it looks like a line of a log, with a client or without. */
bool server_log_is_entry(const char *line);

/* Sockets that leave this host the way probes must: by source address, device and mark. */
#pragma once

#include <netinet/in.h>

#include "base/cursor.h"
#include "prober/wire.h"

union socket_address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

/* Returns the size of the result. */
socklen_t socket_address_of(const struct addr *, uint16_t port, union socket_address *);

/* Non-blocking and close-on-exec. -1 and errno on failure. */
int egress_socket(enum family, int type, int protocol);
/* Binds the device and sets the mark, where the settings name them. */
bool egress_steer(int fd, const struct wire_settings *, struct error *);

/* A socket that sends whole IP packets. *fd is -1, and that is no failure, if the kernel lacks the
 * family. */
bool egress_open_raw(enum family, const struct wire_settings *, int *fd, struct error *);
/* Routes the packet by the rules for the probe's source. False and errno on failure. */
bool egress_send(int fd, const struct probe *, struct cursor packet);

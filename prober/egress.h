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

/* Sends whole IP packets of one family. */
struct egress;

/* *egress is NULL, and that is no failure, if the kernel lacks the family. */
bool egress_open(enum family, const struct wire_settings *, struct egress **egress, struct error *);
void egress_close(struct egress *);
/* Routes the packet by the rules for the probe's source. False and errno on failure. */
bool egress_send(struct egress *, const struct probe *, struct cursor packet);

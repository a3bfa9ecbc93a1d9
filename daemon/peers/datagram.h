/* A UDP socket on the loop. */
#pragma once

#include <sys/socket.h>

#include "prober/egress.h"

struct event_base;
struct datagram_socket;

/* It lasts for one call of the handler, which must not close the socket. */
struct datagram {
	int fd;
	struct cursor bytes; /* a long one is cut short, but stays longer than a signed ping */
	union socket_address from;
	struct msghdr *message; /* with the first control message, if any */
};

typedef void datagram_handler(void *context, const struct datagram *);

/* Takes over the descriptor. */
struct datagram_socket *datagram_watch(struct event_base *, int fd, datagram_handler *,
                                       void *context);
void datagram_close(struct datagram_socket *);
int datagram_fd(const struct datagram_socket *);

#include "daemon/peers/datagram.h"

#include <event2/event.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/mem.h"
#include "prober/signed_ping.h"

/* Each may cost a signature, and a flood must leave the loop time for the rest. */
#define BATCH 8

struct datagram_socket {
	struct event *readable;
	datagram_handler *handler;
	void *context;
};

/* False once there is nothing more to read. */
static bool receive_one(const struct datagram_socket *socket, int fd)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in6_pktinfo))];
	uint8_t bytes[sizeof(struct signed_message) + 1];
	struct datagram datagram = { .fd = fd };
	struct msghdr message = { .msg_name = &datagram.from,
		                  .msg_namelen = sizeof(datagram.from),
		                  .msg_iov = &(struct iovec){ bytes, sizeof(bytes) },
		                  .msg_iovlen = 1,
		                  .msg_control = control,
		                  .msg_controllen = sizeof(control) };
	ssize_t size = recvmsg(fd, &message, 0);

	if (size < 0)
		return false;
	datagram.bytes = (struct cursor){ bytes, (size_t)size };
	datagram.message = &message;
	socket->handler(socket->context, &datagram);
	return true;
}

static void on_readable(evutil_socket_t fd, short what, void *socket)
{
	(void)what;
	for (int received = 0; received < BATCH && receive_one(socket, fd);)
		received++;
}

struct datagram_socket *datagram_watch(struct event_base *base, int fd, datagram_handler *handler,
                                       void *context)
{
	struct datagram_socket *socket = xcalloc(1, sizeof(*socket));

	socket->handler = handler;
	socket->context = context;
	socket->readable = event_new(base, fd, EV_READ | EV_PERSIST, on_readable, socket);
	event_add(socket->readable, NULL);
	return socket;
}

int datagram_fd(const struct datagram_socket *socket)
{
	return event_get_fd(socket->readable);
}

void datagram_close(struct datagram_socket *socket)
{
	if (!socket)
		return;

	int fd = datagram_fd(socket);

	event_free(socket->readable);
	close(fd);
	free(socket);
}

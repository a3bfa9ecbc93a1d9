#include "prober/egress.h"

#include <errno.h>
#include <limits.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/mem.h"

/* Room for a burst that waits on a slow link or on neighbour discovery. */
#define SEND_BUFFER_SIZE (1 << 20)

/*
 * A tunnel or PPP device that is made anew has a new index, and binding a socket again takes a
 * privilege that is gone by then. So an unbound spare takes over, and names the device in each
 * packet. It is not the first choice because IPv6 takes that as a preference only.
 */
struct egress {
	int fd;
	int spare; /* -1 if no device is named, or once it has taken over */
	char device_name[IFNAMSIZ];
	unsigned device;
};

socklen_t socket_address_of(const struct addr *addr, uint16_t port, union socket_address *address)
{
	if (addr->family == FAMILY_V4) {
		address->v4 =
			(struct sockaddr_in){ .sin_family = AF_INET, .sin_port = htons(port) };
		memcpy(&address->v4.sin_addr, addr->bytes, sizeof(address->v4.sin_addr));
		return sizeof(address->v4);
	}
	address->v6 = (struct sockaddr_in6){ .sin6_family = AF_INET6, .sin6_port = htons(port) };
	memcpy(&address->v6.sin6_addr, addr->bytes, sizeof(address->v6.sin6_addr));
	return sizeof(address->v6);
}

int egress_socket(enum family family, int type, int protocol)
{
	return socket(family == FAMILY_V4 ? AF_INET : AF_INET6, type | SOCK_NONBLOCK | SOCK_CLOEXEC,
	              protocol);
}

static bool set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value)) == 0;
}

static bool bind_device(int fd, const char *name, struct error *error)
{
	size_t size = strlen(name);

	/* The kernel would cut a long name short, and take an empty one for no device. */
	errno = ENODEV;
	if (size > 0 && size < IFNAMSIZ &&
	    setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, name, (socklen_t)size) == 0)
		return true;
	return error_set(error, "cannot send through probing.interface \"%s\": %s%s", name,
	                 strerror(errno), errno == ENODEV ? "; \"ip link\" lists the names" : "");
}

bool egress_steer(int fd, const struct wire_settings *settings, struct error *error)
{
	if (settings->interface && !bind_device(fd, settings->interface, error))
		return false;
	if (settings->mark && !set_option(fd, SOL_SOCKET, SO_MARK, (int)settings->mark))
		return error_set(error,
		                 "cannot set probing.mark %u: %s; that needs root or CAP_NET_ADMIN",
		                 settings->mark, strerror(errno));
	return true;
}

static bool explain_refusal(struct error *error)
{
	char program[PATH_MAX] = "";

	if (errno != EPERM && errno != EACCES)
		return error_set(error, "cannot open a raw socket: %s", strerror(errno));
	if (readlink("/proc/self/exe", program, sizeof(program) - 1) < 0)
		strcpy(program, "PROGRAM");
	return error_set(
		error,
		"sending probes needs root or CAP_NET_RAW; use sudo, or grant it once with "
		"\"sudo setcap cap_net_raw+ep %s\" (in a container: --cap-add NET_RAW)",
		program);
}

/* Probing works without any of these. */
static void tune(int fd, enum family family)
{
	if (!set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, SEND_BUFFER_SIZE))
		set_option(fd, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_SIZE);
	/* Without RECVERR, a packet that this host's own queue drops is reported as sent. */
	if (family == FAMILY_V4) {
		set_option(fd, IPPROTO_IP, IP_RECVERR, 1);
		return;
	}
	set_option(fd, IPPROTO_IPV6, IPV6_RECVERR, 1);
	/* As in IPv4, a source may then be local by a route alone, and on no device. */
	set_option(fd, IPPROTO_IPV6, IPV6_FREEBIND, 1);
}

static bool open_raw(enum family family, const struct wire_settings *settings, int *fd,
                     struct error *error)
{
	*fd = egress_socket(family, SOCK_RAW, IPPROTO_RAW);
	if (*fd < 0)
		return errno == EAFNOSUPPORT || explain_refusal(error);
	tune(*fd, family);
	return egress_steer(*fd, settings, error);
}

bool egress_open(enum family family, const struct wire_settings *settings, struct egress **result,
                 struct error *error)
{
	struct egress *egress = xcalloc(1, sizeof(*egress));

	egress->spare = -1;

	bool opened = open_raw(family, settings, &egress->fd, error);
	if (opened && settings->interface) {
		snprintf(egress->device_name, IFNAMSIZ, "%s", settings->interface);
		egress->device = if_nametoindex(settings->interface);
		opened = open_raw(family, &(struct wire_settings){ .mark = settings->mark },
		                  &egress->spare, error);
	}
	*result = opened && egress->fd >= 0 ? egress : NULL;
	if (!*result)
		egress_close(egress);
	return opened;
}

void egress_close(struct egress *egress)
{
	if (!egress)
		return;
	if (egress->fd >= 0)
		close(egress->fd);
	if (egress->spare >= 0)
		close(egress->spare);
	free(egress);
}

static void follow_device(struct egress *egress)
{
	unsigned device = if_nametoindex(egress->device_name);

	if (device == 0 || device == egress->device)
		return;
	egress->device = device;
	if (egress->spare >= 0) {
		close(egress->fd);
		egress->fd = egress->spare;
		egress->spare = -1;
	}
}

static void attach(struct msghdr *message, int level, int type, const void *data, size_t size)
{
	struct cmsghdr *header = message->msg_control;

	*header = (struct cmsghdr){ .cmsg_len = CMSG_LEN(size),
		                    .cmsg_level = level,
		                    .cmsg_type = type };
	memcpy(CMSG_DATA(header), data, size);
	message->msg_controllen = CMSG_SPACE(size);
}

/* Routing does not look at the source in a header that we supply, so it is told separately. */
static void attach_source(struct msghdr *message, const struct addr *source, unsigned device)
{
	if (source->family == FAMILY_V4) {
		struct in_pktinfo info = { .ipi_ifindex = (int)device };

		memcpy(&info.ipi_spec_dst, source->bytes, sizeof(info.ipi_spec_dst));
		attach(message, IPPROTO_IP, IP_PKTINFO, &info, sizeof(info));
	} else {
		struct in6_pktinfo info = { .ipi6_ifindex = device };

		memcpy(&info.ipi6_addr, source->bytes, sizeof(info.ipi6_addr));
		attach(message, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof(info));
	}
}

bool egress_send(struct egress *egress, const struct probe *probe, struct cursor packet)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in6_pktinfo))] = { 0 };
	union socket_address to;
	struct iovec bytes = { .iov_base = (void *)packet.at, .iov_len = packet.left };
	struct msghdr message = {
		.msg_name = &to,
		.msg_namelen = socket_address_of(&probe->destination, 0, &to),
		.msg_iov = &bytes,
		.msg_iovlen = 1,
		.msg_control = control,
	};

	attach_source(&message, &probe->source, egress->device);
	if (sendmsg(egress->fd, &message, 0) >= 0)
		return true;

	int failure = errno;
	if (egress->device)
		follow_device(egress);
	errno = failure;
	return false;
}

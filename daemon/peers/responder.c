#include "daemon/peers/responder.h"

#include <errno.h>
#include <event2/util.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "base/mem.h"
#include "daemon/peers/datagram.h"
#include "daemon/peers/limiter.h"

struct responder {
	struct event_base *base;
	struct private_key *key;
	struct listen_list listen;
	uint32_t port, rate, source_rate;
	struct datagram_socket **sockets;
	size_t socket_count;
	struct limiter limiter;
};

static struct addr sender_of(const union socket_address *address)
{
	if (address->any.sa_family == AF_INET)
		return addr_from_bytes(FAMILY_V4, &address->v4.sin_addr);
	return addr_from_bytes(FAMILY_V6, &address->v6.sin6_addr);
}

/*
 * The address that was asked becomes the source, and routing picks the device. The kernel refuses
 * a broadcast or multicast source, so such questions get no answer.
 */
static void answer_from_address_asked(struct msghdr *message)
{
	struct cmsghdr *header = CMSG_FIRSTHDR(message);

	if (header && header->cmsg_level == IPPROTO_IP) {
		struct in_pktinfo *info = (void *)CMSG_DATA(header);

		*info = (struct in_pktinfo){ .ipi_spec_dst = info->ipi_addr };
	} else if (header) {
		struct in6_pktinfo *info = (void *)CMSG_DATA(header);

		if (!IN6_IS_ADDR_LINKLOCAL(&info->ipi6_addr))
			info->ipi6_ifindex = 0;
	}
}

static void on_datagram(void *context, const struct datagram *datagram)
{
	struct responder *responder = context;
	struct addr sender = sender_of(&datagram->from);
	struct signed_message ping;

	if (!signed_read_question(datagram->bytes, &ping) ||
	    !limiter_admit(&responder->limiter, &sender, responder->rate, responder->source_rate,
	                   clock_mono()) ||
	    !signed_answer(&ping, responder->key))
		return;

	struct msghdr answer = *datagram->message;

	answer.msg_iov = &(struct iovec){ &ping, sizeof(ping) };
	answer_from_address_asked(&answer);
	sendmsg(datagram->fd, &answer, 0);
}

static bool turn_on(int fd, int level, int option)
{
	return setsockopt(fd, level, option, &(int){ 1 }, sizeof(int)) == 0;
}

static bool bind_to(int fd, const struct addr *addr, uint32_t port)
{
	union socket_address address;
	socklen_t size = socket_address_of(addr, (uint16_t)port, &address);
	bool prepared = addr->family == FAMILY_V4
	                        ? turn_on(fd, IPPROTO_IP, IP_PKTINFO)
	                        : turn_on(fd, IPPROTO_IPV6, IPV6_V6ONLY) &&
	                                  turn_on(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO);

	return prepared && bind(fd, &address.any, size) == 0;
}

static void close_sockets(struct responder *responder)
{
	for (size_t i = 0; i < responder->socket_count; i++)
		datagram_close(responder->sockets[i]);
	free(responder->sockets);
	responder->sockets = NULL;
	responder->socket_count = 0;
}

static bool open_sockets(struct responder *responder, const struct listen_list *listen,
                         uint32_t port, struct error *error)
{
	static const struct addr anywhere[] = { { .family = FAMILY_V4 }, { .family = FAMILY_V6 } };
	const struct addr *addresses = listen->count ? listen->addresses : anywhere;

	close_sockets(responder);
	for (size_t i = 0; i < (listen->count ? listen->count : COUNT_OF(anywhere)); i++) {
		int fd = egress_socket(addresses[i].family, SOCK_DGRAM, 0);

		if (fd < 0 && errno == EAFNOSUPPORT && listen->count == 0)
			continue;
		if (fd < 0 || !bind_to(fd, &addresses[i], port)) {
			error_format(error, "the responder cannot listen on %s, UDP port %u: %s",
			             addr_text(&addresses[i]).s, port, strerror(errno));
			if (fd >= 0)
				close(fd);
			return false;
		}
		*ARRAY_APPEND(responder->sockets, responder->socket_count) =
			datagram_watch(responder->base, fd, on_datagram, responder);
	}
	return true;
}

static void adopt(struct responder *responder, const struct responder_config *config,
                  struct private_key *key)
{
	struct public_key public = private_key_public(key);
	struct listen_list *listen = &responder->listen;

	private_key_free(responder->key);
	responder->key = key;
	free(listen->addresses);
	*listen = (struct listen_list){ 0 };
	for (size_t i = 0; i < config->listen.count; i++)
		*ARRAY_APPEND(listen->addresses, listen->count) = config->listen.addresses[i];
	responder->port = config->port;
	responder->rate = config->rate;
	responder->source_rate = config->source_rate;
	log_info("answering signed pings on UDP port %u; the public key is %s", config->port,
	         public_key_text(&public).s);
}

bool responder_configure(struct responder *responder, const struct responder_config *config,
                         struct error *error)
{
	struct private_key *key = private_key_load(config->key, error);
	struct error relapse;

	if (!key)
		return false;
	if (open_sockets(responder, &config->listen, config->port, error)) {
		adopt(responder, config, key);
		return true;
	}
	private_key_free(key);
	if (responder->key &&
	    !open_sockets(responder, &responder->listen, responder->port, &relapse))
		log_error("%s", relapse.text);
	return false;
}

struct responder *responder_new(struct event_base *base, const struct responder_config *config,
                                struct error *error)
{
	struct responder *responder = xcalloc(1, sizeof(*responder));

	responder->base = base;
	evutil_secure_rng_get_bytes(&responder->limiter.seed, sizeof(responder->limiter.seed));
	if (responder_configure(responder, config, error))
		return responder;
	responder_free(responder);
	return NULL;
}

void responder_free(struct responder *responder)
{
	if (!responder)
		return;
	close_sockets(responder);
	private_key_free(responder->key);
	free(responder->listen.addresses);
	free(responder);
}

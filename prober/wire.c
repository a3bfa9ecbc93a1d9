#include "prober/wire.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/mem.h"
#include "prober/capture.h"
#include "prober/egress.h"
#include "prober/packet_build.h"

struct addr_list {
	struct addr *addrs;
	size_t count;
};

struct wire {
	int socket_v4, socket_v6; /* -1 if the kernel lacks the family */
	struct capture *capture;
	struct tokens *tokens;
	struct packet_builder *builder;
	struct wire_counters counters;
	struct addr_list sources, siblings;
	stray_handler *on_stray;
	void *stray_context;
};

struct drain {
	struct wire *wire;
	reply_handler *handler;
	void *context;
};

static bool open_parts(struct wire *wire, const struct wire_settings *settings, struct error *error)
{
	if (!egress_open_raw(FAMILY_V4, settings, &wire->socket_v4, error) ||
	    !egress_open_raw(FAMILY_V6, settings, &wire->socket_v6, error))
		return false;
	wire->capture = capture_open(error);
	wire->tokens = wire->capture ? tokens_new(error) : NULL;
	wire->builder = wire->tokens ? packet_builder_new(error) : NULL;
	return wire->builder != NULL;
}

struct wire *wire_open(const struct wire_settings *settings, struct error *error)
{
	struct wire *wire = xcalloc(1, sizeof(*wire));

	wire->socket_v4 = wire->socket_v6 = -1;
	if (open_parts(wire, settings, error))
		return wire;
	wire_close(wire);
	return NULL;
}

void wire_close(struct wire *wire)
{
	if (!wire)
		return;
	if (wire->socket_v4 >= 0)
		close(wire->socket_v4);
	if (wire->socket_v6 >= 0)
		close(wire->socket_v6);
	capture_close(wire->capture);
	tokens_free(wire->tokens);
	packet_builder_free(wire->builder);
	free(wire->sources.addrs);
	free(wire->siblings.addrs);
	free(wire);
}

static int socket_for(const struct wire *wire, const struct addr *source)
{
	return source->family == FAMILY_V4 ? wire->socket_v4 : wire->socket_v6;
}

/* Replaces one of the wire's two lists, if the capture takes the addresses of both. */
static bool replace_list(struct wire *wire, struct addr_list *list, const struct addr *addrs,
                         size_t count, struct error *error)
{
	const struct addr_list *other = list == &wire->sources ? &wire->siblings : &wire->sources;
	struct addr *both = xcalloc(count + other->count, sizeof(*both));

	for (size_t i = 0; i < count + other->count; i++)
		both[i] = i < count ? addrs[i] : other->addrs[i - count];
	if (!capture_set_addresses(wire->capture, both, count + other->count, error)) {
		free(both);
		return false;
	}
	free(list->addrs);
	*list = (struct addr_list){ both, count };
	return true;
}

bool wire_set_sources(struct wire *wire, const struct addr *sources, size_t count,
                      struct error *error)
{
	for (size_t i = 0; i < count; i++) {
		if (sources[i].family != FAMILY_NONE && socket_for(wire, &sources[i]) < 0)
			return error_set(error, "cannot probe from %s: this host has no IPv%d",
			                 addr_text(&sources[i]).s, sources[i].family);
	}
	return replace_list(wire, &wire->sources, sources, count, error);
}

bool wire_set_siblings(struct wire *wire, const struct addr *sources, size_t count,
                       struct error *error)
{
	return replace_list(wire, &wire->siblings, sources, count, error);
}

void wire_set_stray_handler(struct wire *wire, stray_handler *handler, void *context)
{
	wire->on_stray = handler;
	wire->stray_context = context;
}

void wire_set_contact(struct wire *wire, const char *contact)
{
	packet_builder_set_contact(wire->builder, contact);
}

/* Returns 0, or the errno of the failure. */
static int transmit(struct wire *wire, uint32_t slot, const struct probe *probe)
{
	static const struct addr unspecified;
	int fd = socket_for(wire, &probe->source);
	struct cursor packet;

	if (fd < 0 || probe->source.family != probe->destination.family)
		return EAFNOSUPPORT;
	/* The kernel would choose a source of its own. */
	if (memcmp(probe->source.bytes, unspecified.bytes, sizeof(unspecified.bytes)) == 0)
		return EADDRNOTAVAIL;

	const struct token *token = tokens_issue(wire->tokens, slot, probe, clock_mono());
	if (!token || !packet_build(wire->builder, probe, token, &packet))
		return ENOMEM;
	return egress_send(fd, probe, packet) ? 0 : errno;
}

static bool send_probe(void *context, uint32_t slot, const struct probe *probe)
{
	struct wire *wire = context;
	int failure = transmit(wire, slot, probe);

	if (failure) {
		tokens_forget(wire->tokens, slot);
		wire->counters.send_failures++;
		wire->counters.last_send_errno = failure;
		return false;
	}
	wire->counters.sent++;
	return true;
}

static void forget_probe(void *context, uint32_t slot)
{
	struct wire *wire = context;

	tokens_forget(wire->tokens, slot);
}

struct probe_link wire_link(struct wire *wire)
{
	return (struct probe_link){ .send = send_probe, .forget = forget_probe, .context = wire };
}

static bool redeem(const struct drain *drain, const struct answer *answer, usec_t captured)
{
	struct reply reply;
	uint32_t slot;

	if (!tokens_redeem(drain->wire->tokens, answer, captured, clock_now(), &slot, &reply))
		return false;
	drain->wire->counters.replies++;
	drain->handler(drain->context, slot, &reply);
	return true;
}

static void on_packet(void *context, struct cursor packet, usec_t captured)
{
	const struct drain *drain = context;
	struct wire *wire = drain->wire;
	struct answer answer;
	bool parsed = packet_parse(packet, &answer);

	if (parsed && redeem(drain, &answer, captured))
		return;
	wire->counters.strangers++;
	if (parsed && wire->on_stray)
		wire->on_stray(wire->stray_context, &answer);
}

bool wire_redeem(struct wire *wire, const struct answer *answer, reply_handler *handler,
                 void *context)
{
	struct answer relayed = *answer;

	relayed.ttl = 0;
	return redeem(&(struct drain){ wire, handler, context }, &relayed, clock_wall());
}

bool wire_drain(struct wire *wire, reply_handler *handler, void *context, struct error *error)
{
	struct drain drain = { wire, handler, context };

	return capture_drain(wire->capture, on_packet, &drain, error);
}

struct wire_counters wire_counters(struct wire *wire)
{
	wire->counters.capture_drops = capture_drops(wire->capture);
	return wire->counters;
}

/* The raw sockets and the capture: probes become packets, and only replies to them come back. */
#pragma once

#include "base/error.h"
#include "prober/packet_parse.h"

struct wire;

struct wire_settings {
	const char *interface; /* send through this device; NULL leaves it to the routing table */
	uint32_t mark;         /* firewall mark for policy routing; 0 for none */
};

struct wire_counters {
	uint64_t sent, send_failures, replies;
	uint64_t strangers;     /* captured packets that matched no probe in flight */
	uint64_t capture_drops; /* packets the kernel had no room for */
	int last_send_errno;
};

/* Is given the answers that match no probe of this host. */
typedef void stray_handler(void *context, const struct answer *);

/* The only call that needs privileges. NULL on failure. */
struct wire *wire_open(const struct wire_settings *, struct error *);
void wire_close(struct wire *);

/*
 * The addresses that probes will leave from. On failure the former ones stay. Linux sends from an
 * address that this host does not have, so the caller must make sure that it does.
 */
bool wire_set_sources(struct wire *, const struct addr *sources, size_t count, struct error *);
/* Also captures the answers to these, the sources of other sites. On failure the former stay. */
bool wire_set_siblings(struct wire *, const struct addr *sources, size_t count, struct error *);
/* NULL for none. */
void wire_set_stray_handler(struct wire *, stray_handler *, void *context);
/* Text for the probes that have room for it; NULL for none. Copied. */
void wire_set_contact(struct wire *, const char *contact);

struct probe_link wire_link(struct wire *);
/* False while the kernel keeps refusing the source's probes, as a firewall makes it. */
bool wire_check_sending(const struct wire *, const struct addr *source, struct error *);
/* Hands over the replies captured so far, up to 10 ms after they arrive. Never blocks. */
bool wire_drain(struct wire *, reply_handler *, void *context, struct error *);
/* Hands over an answer that another site captured, with a TTL of 0, if its token is good. */
bool wire_redeem(struct wire *, const struct answer *, reply_handler *, void *context);
struct wire_counters wire_counters(struct wire *);

/* Carries the cryptographic pings to one peer, as a link that the dispatcher sends through. */
#pragma once

#include "daemon/peers/config.h"
#include "prober/probe.h"

struct event_base;
struct signed_link;

struct signed_link_sink {
	reply_handler *reply;
	void (*impostor)(void *context, bool replayed);
	void *context;
};

/* Copies what it needs. `interface` may be NULL. Only the newest ping can be answered. */
struct signed_link *signed_link_new(struct event_base *, const struct peer_config *,
                                    const char *interface, struct signed_link_sink);
void signed_link_free(struct signed_link *);
const struct probe_link *signed_link_for_orders(const struct signed_link *);

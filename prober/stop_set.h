/*
 * Hops that earlier traces have seen, each with the way to it. Near routers limit their ICMP hard,
 * so a trace that meets a known hop borrows the rest (Donnet et al., "Doubletree", 2005).
 */
#pragma once

#include "prober/hops.h"

struct stop_set;

struct stop_set *stop_set_new(void);
void stop_set_free(struct stop_set *);
void stop_set_clear(struct stop_set *);

/* hops[0] is TTL 1. Those from `first_ttl` to `last_ttl` were measured, and those before borrowed.
 */
void stop_set_learn(struct stop_set *, const struct hop *hops, unsigned first_ttl,
                    unsigned last_ttl);
/* If the way to the hop at `ttl` is known well enough, fills in the hops before it. */
bool stop_set_borrow(const struct stop_set *, struct hop *hops, unsigned ttl);

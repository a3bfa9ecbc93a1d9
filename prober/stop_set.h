/*
 * What earlier traces have taught: each hop with the way to it, and where ASes tend to be entered.
 * Near routers limit their ICMP hard, so a trace that meets a known hop borrows the rest (Donnet et
 * al., "Doubletree", 2005).
 */
#pragma once

#include "prober/hops.h"

struct stop_set;

struct stop_set *stop_set_new(void);
void stop_set_free(struct stop_set *);
void stop_set_forget_hops(struct stop_set *);
/* Has the next traces probe the silent hops again. */
void stop_set_doubt_silence(struct stop_set *);

/* hops[0] is TTL 1. Bit N of `probed` is set if TTL N was probed, rather than borrowed. */
void stop_set_learn(struct stop_set *, const struct hop *hops, unsigned count, uint64_t probed);
/*
 * Fills in the hops before the one at `ttl`, as far back as they are known well enough. Gives the
 * nearest TTL that is now accounted for, which is 1 if the whole way is.
 */
unsigned stop_set_borrow(struct stop_set *, struct hop *hops, unsigned ttl);

/* `distance` is the length of a host's way back, and `entry` the TTL at which its AS is entered. */
void stop_set_learn_entry(struct stop_set *, unsigned distance, unsigned entry);
unsigned stop_set_guess_entry(const struct stop_set *, unsigned distance);

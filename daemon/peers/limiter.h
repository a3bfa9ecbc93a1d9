/* Limits answers overall and to each source, in a fixed amount of memory. */
#pragma once

#include "base/addr.h"
#include "base/clock.h"

#define LIMITER_BUCKETS 8192

/* Starts zeroed but for the seed, which strangers must not know. */
struct limiter {
	uint64_t seed;
	usec_t drained, sources_drained[LIMITER_BUCKETS];
};

/*
 * Counts an answer if it may go. Rates are in answers a second, and a second's worth may go at
 * once. An IPv6 source is a /64.
 */
bool limiter_admit(struct limiter *, const struct addr *source, uint32_t rate, uint32_t source_rate,
                   usec_t now);

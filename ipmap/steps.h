/*
 * One address family as a step function: sorted starting points, each with the value that holds
 * up to the next. Nested prefixes and several files are resolved into this once, so that a lookup
 * reads a few cache lines, and an IPv4 prefix costs about ten bytes.
 */
#pragma once

#include <stddef.h>

#include "base/span.h"

/* Any other value is an AS number. Neither of these can be one (RFC 7607, RFC 7300). */
#define VALUE_NONE     0          /* a lower-ranking source may know */
#define VALUE_UNMAPPED UINT32_MAX /* whatever lower-ranking sources say */

/* Starts zeroed but for the family. Unless it is empty, the first step starts at zero. */
struct steps {
	enum family family;
	size_t count;
	void *items;
	uint32_t *index;
	size_t index_size;
	uint32_t root; /* the slot that leads to the first node */
};

void steps_clear(struct steps *);
/* Points must not decrease. One that repeats replaces the last step. */
void steps_append(struct steps *, struct point start, uint32_t value);
/* Fills the gaps of `upper` from `lower`, which is cleared. */
void steps_underlay(struct steps *upper, struct steps *lower);

struct span steps_span(const struct steps *, size_t step);
uint32_t steps_value(const struct steps *, size_t step);

/* Prepares for steps_find. Nothing may be added afterwards. */
void steps_finish(struct steps *);
/* The step that holds the address, which must be of this family. */
size_t steps_find(const struct steps *, const struct addr *);

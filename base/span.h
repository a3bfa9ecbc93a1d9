/* Addresses as numbers, and runs of them. */
#pragma once

#include <endian.h>

#include "base/addr.h"

/* An address of either family, left-aligned in 128 bits. */
struct point {
	uint64_t high, low;
};

/* Both ends are included. In IPv4 the bits below the address are zero in `first`, one in `last`. */
struct span {
	struct point first, last;
};

static inline struct point point_of(const struct addr *addr)
{
	uint64_t words[2];

	memcpy(words, addr->bytes, sizeof(words));
	return (struct point){ be64toh(words[0]), be64toh(words[1]) };
}

static inline struct addr point_addr(struct point point, enum family family)
{
	uint64_t words[2] = { htobe64(point.high), htobe64(point.low) };

	return addr_from_bytes(family, words);
}

static inline bool point_less(struct point a, struct point b)
{
	return a.high < b.high || (a.high == b.high && a.low < b.low);
}

static inline bool point_equal(struct point a, struct point b)
{
	return a.high == b.high && a.low == b.low;
}

static inline bool point_is_last(struct point point)
{
	return (point.high & point.low) == UINT64_MAX;
}

static inline struct point point_next(struct point point)
{
	return (struct point){ point.high + (point.low == UINT64_MAX), point.low + 1 };
}

static inline struct point point_previous(struct point point)
{
	return (struct point){ point.high - (point.low == 0), point.low - 1 };
}

/* Sets every bit after the first `length`. */
static inline struct point point_fill(struct point point, unsigned length)
{
	if (length < 64)
		return (struct point){ point.high | UINT64_MAX >> length, UINT64_MAX };
	if (length < 128)
		point.low |= UINT64_MAX >> (length - 64);
	return point;
}

static inline struct span span_of_prefix(const struct prefix *prefix)
{
	struct point first = point_of(&prefix->addr);

	return (struct span){ first, point_fill(first, prefix->length) };
}

/* The shortest prefix that starts where the span does and stays inside it. */
struct prefix span_first_prefix(struct span, enum family);

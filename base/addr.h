/* IP addresses and prefixes. Neither struct has padding, so both can be compared and hashed as
 * bytes. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum family {
	FAMILY_NONE = 0,
	FAMILY_V4 = 4,
	FAMILY_V6 = 6,
};

struct addr {
	uint8_t family;
	uint8_t bytes[16]; /* network order; IPv4 uses the first four, and the rest are zero */
};

struct prefix {
	struct addr addr; /* host bits are zero */
	uint8_t length;
};

struct addr_text {
	char s[52];
};

static inline unsigned family_bits(enum family family)
{
	return family == FAMILY_V4 ? 32 : 128;
}

/* For arrays with an entry a family. */
#define FAMILY_COUNT 2

static inline unsigned family_index(enum family family)
{
	return family == FAMILY_V6;
}

static inline enum family family_at(unsigned index)
{
	return index ? FAMILY_V6 : FAMILY_V4;
}

static inline bool addr_equal(const struct addr *a, const struct addr *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static inline bool prefix_equal(const struct prefix *a, const struct prefix *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

struct addr addr_from_bytes(enum family, const void *bytes);
bool addr_parse(const char *text, struct addr *);
/* RFC 5952 form; "*" for FAMILY_NONE. */
struct addr_text addr_text(const struct addr *);
/* IPv4 first, then by value. For qsort and bsearch. */
int addr_compare(const void *, const void *);
/* Private, documentation, benchmarking, multicast and other space that the Internet does not route.
 */
bool addr_is_reserved(const struct addr *);
/* That space, sorted. */
const struct prefix *reserved_prefixes(size_t *count);

/* Clears the host bits. The length must fit the family. */
struct prefix prefix_make(const struct addr *, unsigned length);
/* ADDRESS/LENGTH, or a bare address as a host prefix. `had_host_bits` may be NULL. */
bool prefix_parse(const char *text, struct prefix *, bool *had_host_bits);
struct addr_text prefix_text(const struct prefix *);
/* By address, then shorter first. For qsort and bsearch. */
int prefix_compare(const void *, const void *);
bool prefix_contains(const struct prefix *, const struct addr *);
/* True also if they are equal. */
bool prefix_covers(const struct prefix *outer, const struct prefix *inner);
bool prefix_overlaps(const struct prefix *, const struct prefix *);
/* The lower or upper half of a prefix that is not a host prefix. */
struct prefix prefix_half(const struct prefix *, bool upper);

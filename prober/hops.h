/* From the hops of a traceroute to an AS path, by iSPY section 4.1. */
#pragma once

#include <stddef.h>

#include "prober/aspath.h"

#define HOPS_MAX 40

struct hop {
	struct addr addr; /* FAMILY_NONE if silent */
	uint32_t asn;     /* 0 if unmapped */
};

/*
 * hops[0] is TTL 1. Reads `asn` and `reached`; fills `path`, the TTLs and the two flags.
 *
 * The path starts with own_asn, to which private hops at the very start belong, and stops at the
 * first hop in `asn` unless that is 0. If no hop is in it, the path ends in "# asn" if reached and
 * in "#" if not. An overlong path loses its middle to a "#".
 */
void hops_resolve(const struct hop *hops, size_t count, uint32_t own_asn, struct traced_path *);

/* An AS path as the rules read it: origin first, without prepending or confederation segments. */
#pragma once

#include "bgp/route.h"

/* Of a longer path, the end at the origin is kept. */
#define ROUTE_PATH_MAX 64

struct route_path {
	uint8_t count;
	uint8_t origin_count; /* 1, or the members of a final AS_SET; 0 if the path is empty */
	bool has_set;         /* the members of every AS_SET are listed like hops */
	bool confederated;
	uint32_t asns[ROUTE_PATH_MAX];
};

struct route_path_text {
	char s[160];
};

void route_path_read(struct route_path *, const struct bgp_path *);
bool route_path_has_loop(const struct route_path *);
/* As routers write it, with the origin last. A long one starts with "...". */
struct route_path_text route_path_text(const struct route_path *);

static inline bool asns_hold(const uint32_t *asns, size_t count, uint32_t asn)
{
	for (size_t i = 0; i < count; i++) {
		if (asns[i] == asn)
			return true;
	}
	return false;
}

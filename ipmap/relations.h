/* The links between ASes: from CAIDA's as-rel files, or as seen in the AS paths of a RIB. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "ipmap/report.h"

enum link_kind {
	LINK_PROVIDER, /* `from` is a provider of `to` */
	LINK_PEER,
	LINK_IN_PATH, /* `from` carries routes of `to`, on unknown terms */
};

struct as_link {
	uint32_t from, to;
	enum link_kind kind;
};

/* Starts zeroed. The links are in the order of the files, and may repeat. */
struct relations {
	struct as_link *links;
	size_t count;
};

/* Frees the links and leaves it zeroed. */
void relations_clear(struct relations *);
/* An as-rel file of serial 1 or 2, or a RIB. A file that fails adds nothing. */
bool relations_add_file(struct relations *, const char *path, struct load_report *, struct error *);

/* Both return the count of a sorted array without repeats, which the caller frees. */
/* The ASes that have a customer, or come before the origin in a path. */
size_t relations_transit(const struct relations *, uint32_t **asns);
size_t relations_neighbors(const struct relations *, uint32_t asn, uint32_t **asns);

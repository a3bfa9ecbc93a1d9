/* The prefixes that one AS announces, exactly as the files give them. */
#pragma once

#include "base/addr.h"
#include "ipmap/relations.h"

struct announced_prefix {
	struct prefix prefix;
	uint32_t *other_origins; /* sorted */
	size_t other_count;
};

/* Starts zeroed. Sorted by prefix, without repeats. */
struct announced {
	struct announced_prefix *prefixes;
	size_t count;
};

/*
 * Reads any file that ipmap_add_file does. More-specifics are kept, and a range becomes the
 * fewest prefixes that make it up. A RIB also adds to `links`, which may be NULL. What a cut-off
 * file gave is kept, though the result is false.
 */
bool announced_add_file(struct announced *, uint32_t asn, const char *path, struct relations *links,
                        struct load_report *, struct error *);
void announced_clear(struct announced *);

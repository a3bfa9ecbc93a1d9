/* All that the config's `data` and scope yield, loaded as one. Slow: never call it from the loop.
 */
#pragma once

#include "daemon/config.h"
#include "prober/candidates.h"

struct dataset {
	struct ipmap *ipmap;
	struct scope *scope;
	struct asn_list transit; /* without the owner's AS */
	struct candidates *candidates;
	/* Empty, or says which source has gone without an update for too long, and why. */
	struct error stale;
};

enum download {
	DOWNLOAD_MISSING, /* only what has no copy yet */
	DOWNLOAD_DUE,     /* also what was last checked more than data.refresh ago */
	DOWNLOAD_ALL,     /* ask every server, as far as its stated limits allow */
	DOWNLOAD_NEVER,
};

/*
 * Copies of URLs are kept under the state folder. A download that fails is a warning if a good
 * copy remains. Gives up soon after *cancel, which may be NULL, turns true. NULL on failure.
 */
struct dataset *dataset_load(const struct config *, enum download, const _Atomic bool *cancel,
                             struct error *);
void dataset_free(struct dataset *);

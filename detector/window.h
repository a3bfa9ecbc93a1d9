/* One prefix's sliding window: the latest result for each target, and the cuts that they show. */
#pragma once

#include "detector/evidence.h"
#include "prober/result.h"

/* The latest complete path to each target, shared by the prefixes of a family. */
struct vpath {
	uint32_t own_asn;
	const uint32_t *asns; /* of the targets */
	struct aspath *paths; /* empty where none is known */
	uint32_t count;
};

struct window;

/* Borrows the vPath. */
struct window *window_new(const struct vpath *);
void window_free(struct window *);

/* Constant work. True if the set of silent ASes, or what is known of one, changed. */
bool window_add(struct window *, const struct pulse_result *, usec_t now);
/* Takes a target out of the baseline. */
void window_drop(struct window *, uint32_t target);

/* While frozen, it goes on measuring cuts against the paths that it had. */
void window_freeze(struct window *, bool frozen);
/* Call it before the vPath's path to a target is replaced. */
void window_path_will_change(struct window *, uint32_t target);

/* Since when a target has not answered, in this window or in the one it replaced. 0 if it has. */
usec_t window_unheard_since(const struct window *, uint32_t target);
/* If the target proves silent before it answers, its silence dates from then. */
void window_assume_unheard(struct window *, uint32_t target, usec_t since);

/* The caller fills in `control`. */
struct probe_evidence window_evidence(const struct window *);
/* By ASN; the caller frees it. It has window_evidence().all.unreachable entries. */
struct silent_as *window_silent(const struct window *);
/* Finds a target that has been silent since before `time`, if need be only among those that fail
 * the control prefix too. */
bool window_silent_before(const struct window *, usec_t time, bool also_selective,
                          uint32_t *target);

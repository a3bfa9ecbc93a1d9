/* Judges one prefix's window over time: when a verdict stands, when it has lasted, and what ages
 * out. */
#pragma once

#include "detector/casebook.h"
#include "detector/window.h"

struct watch;

struct watch_settings {
	struct prefix prefix;
	struct addr source;
	struct prefix control; /* FAMILY_NONE without one */
	uint32_t threshold;
	usec_t sweep; /* how long one pass over the targets takes in calm */
};

/* Borrows the vPath. */
struct watch *watch_new(const struct watch_settings *, const struct vpath *, struct moment now);
void watch_free(struct watch *);
struct window *watch_window(const struct watch *);

/* True if the verdict changed. */
bool watch_add(struct watch *, const struct pulse_result *, usec_t now);
/* Lets time pass. True if the finding differs from the one last taken. */
bool watch_tick(struct watch *, usec_t now);
/* The caller frees its list of silent ASes. */
struct probe_finding watch_take_finding(struct watch *);
enum verdict watch_verdict(const struct watch *);
struct probe_evidence watch_evidence(const struct watch *);

/* A control prefix that cannot be probed from is as good as none. */
void watch_trust_control(struct watch *, bool trusted);
/* The incident with probe evidence that is open for the prefix, or 0. It freezes the baseline. */
void watch_set_incident(struct watch *, int64_t id, usec_t now);
/* Drops one target whose silence is old enough to be a dead host's. False if there is none. */
bool watch_age_out(struct watch *, usec_t now, uint32_t *target);

/* Sums up the time since it was last called. */
struct window_summary watch_take_summary(struct watch *, struct moment now);

/* One prefix's view of the targets: which have answered it, which to pulse next, and how urgently.
 */
#pragma once

#include "prober/pulse.h"

struct vantage;

struct result_sink {
	void (*result)(void *context, const struct pulse_result *);
	void *context;
};

/* All that it points to is borrowed. */
struct vantage_settings {
	uint32_t number, of; /* its place among all vantages */
	struct addr source, control;
	struct roster *roster;
	const struct ipmap *ipmap;
	struct weather *shared_weather;
	struct result_sink sink;
};

/* Reasons to exceed the calm rate. */
enum urge {
	URGE_PROVE = 1,   /* several ASes look silent */
	URGE_SWEEP = 2,   /* several are: find the others */
	URGE_RECHECK = 4, /* several have come back: see if all have */
	URGE_ARM = 8,     /* its baseline is being built */
};

struct vantage *vantage_new(struct dispatch *, const struct vantage_settings *);
void vantage_free(struct vantage *);

/* Puts an AS into the baseline, telling the sink, as if it had just answered. */
void vantage_assume(struct vantage *, uint32_t asn);
bool vantage_in_baseline(const struct vantage *, uint32_t target);
/* Takes a target out of the baseline until it answers again, and has its live IPs searched anew. */
void vantage_forget(struct vantage *, uint32_t target);
/* Sweeps all targets once at the burst rate. */
void vantage_arm(struct vantage *);
bool vantage_is_arming(const struct vantage *);
uint32_t vantage_sweeps(const struct vantage *);

/* Silence that is met before this time may be this host's fault, and is not reported. */
void vantage_doubt(struct vantage *, usec_t until);
/* Pulses these ASes at once, and the rest at the burst rate for some seconds. */
void vantage_alert(struct vantage *, const uint32_t *asns, size_t count);

/* Has one of the next pulses go to this target. Wishes take half of the pulses at most. */
void vantage_wish(struct vantage *, uint32_t target);

/* The sum of its present urges. */
unsigned vantage_urges(const struct vantage *);
bool vantage_recheck_is_due(const struct vantage *);
/* Each orders one probe in QUEUE_PULSE, or is false if none is due. */
bool vantage_pulse(struct vantage *);
bool vantage_recheck(struct vantage *);

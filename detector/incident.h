/* One event, from its first evidence to its end. */
#pragma once

#include "detector/evidence.h"

enum incident_kind {
	INCIDENT_HIJACK,
	INCIDENT_OUTAGE,
	INCIDENT_BLIND,
};

enum incident_state {
	INCIDENT_SUSPECTED,
	INCIDENT_CONFIRMED,
	INCIDENT_RESOLVED,
};

/* What becomes of traffic to the hijacked addresses. */
enum traffic {
	TRAFFIC_UNKNOWN,
	TRAFFIC_ARRIVES,
	TRAFFIC_DROPPED,
};

struct incident {
	int64_t id;
	enum incident_kind kind;
	enum incident_state state;
	struct prefix prefix; /* FAMILY_NONE if blindness is not of one prefix */
	char subject[128];    /* of blindness: the part that fails */
	usec_t began;         /* wall clock, like the next two */
	usec_t paged;         /* when it became worth waking someone; 0 until then */
	usec_t ended;
	bool accepted;      /* it ended because the operator declared it normal */
	bool may_be_hijack; /* an outage so wide that all prefixes may be hijacked at once */
	enum traffic traffic;
	char why[2 * REASON_SIZE];
	char otherwise[REASON_SIZE]; /* what else could explain it */

	struct probe_evidence probes; /* the highest figures so far */
	struct silent_as *silent;     /* every AS that has been silent in it, by ASN */
	size_t silent_count;
	struct route_evidence routes;
};

/* Copies own their list of silent ASes. */
struct incident *incident_copy(const struct incident *);
void incident_free(struct incident *);

/* Keeps the highest figures, and adds the silent ASes, which are in order. True if anything
 * changed. */
bool incident_add_probes(struct incident *, const struct probe_evidence *, const struct silent_as *,
                         size_t count);

const char *incident_kind_name(enum incident_kind);
const char *incident_state_name(enum incident_state);

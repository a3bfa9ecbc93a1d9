/*
 * An open incident and the evidence that holds it open. Probe and visibility evidence is of a
 * prefix, and is shared by all its cases; a foreign route, a peer or a blind part has its own.
 */
#pragma once

#include "detector/casebook.h"

/* Evidence must stay away this long before an incident resolves or turns into an outage. */
#define HYSTERESIS (10 * SECOND)

struct prefix_state {
	struct probe_finding probes; /* without its list */
	bool probes_report;          /* they have done so at least once */
	bool visibility_lost;
	unsigned foreign_routes; /* cases whose route holds */
	struct open_case *cases; /* the oldest first */
};

struct open_case {
	struct incident incident;
	struct open_case *next_of_prefix;
	bool own_evidence_holds; /* its foreign route, or its blindness */
	bool awaits_probes;      /* restored, and the probes have yet to speak */
	bool probes_bear_out;

	char route_why[REASON_SIZE];
	usec_t kind_since; /* monotonic, like the next three */
	usec_t hijack_seen;
	usec_t quiet_since; /* 0 while evidence holds */
	usec_t evidence_told;
	usec_t quiet_wall;
	bool evidence_changed;
};

bool probes_see_trouble(const struct probe_finding *);

bool case_has_route(const struct open_case *);
bool case_holds(const struct open_case *, const struct prefix_state *);
void case_join_probes(struct open_case *, const struct probe_finding *);
/* Brings kind, state and wording in line with the evidence. True if that is news. */
bool case_judge(struct open_case *, const struct prefix_state *, usec_t now);

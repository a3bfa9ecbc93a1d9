/* The open incidents. Joins the evidence about one event, and decides its state and when to page.
 */
#pragma once

#include "detector/incident.h"
#include "detector/verdict.h"

struct casebook;

enum incident_change {
	CHANGE_STATE,    /* it opened, or its kind or state changed */
	CHANGE_EVIDENCE, /* only its figures did */
	CHANGE_PAGE,     /* it has become worth waking someone */
};

struct casebook_sink {
	void (*incident)(void *context, const struct incident *, enum incident_change);
	void *context;
};

struct casebook *casebook_new(int64_t first_id, usec_t hold, struct casebook_sink);
void casebook_free(struct casebook *);

void casebook_route_finding(struct casebook *, const struct route_finding *, struct moment now);
/* Resolves and pages what is due. An incident ends at the time its evidence did, some seconds
 * earlier. */
void casebook_tick(struct casebook *, struct moment now);

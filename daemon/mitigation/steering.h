/* Decides when a mitigation starts, grows and stops. A result says if the ledger changed. */
#pragma once

#include "daemon/mitigation/ledger.h"
#include "daemon/mitigation/stored.h"
#include "detector/owned_index.h"

struct steering {
	struct ledger ledger;
	struct owned_index *owned; /* of the config in force */
};

/* Applies the rules to the open incidents, and stops what has run its course. */
bool steering_review(struct steering *, usec_t now);
/* Takes up core->config, and stops what it no longer allows. */
void steering_follow_config(struct steering *);
bool steering_obey(struct steering *, const struct mitigation_request *);
void steering_incident_ended(struct steering *, const struct incident *);

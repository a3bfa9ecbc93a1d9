/* What the config adds to a question for the filters. */
#pragma once

#include "daemon/config.h"
#include "detector/filters/chain.h"
#include "detector/incident.h"

/* For a route in a configured prefix, adds the rules' doubt and borrows the covering origins. */
void registry_query_apply_config(struct filter_query *, const struct config *);
/* The query for an incident's route, with the config applied. False if it has no route. */
bool registry_query_for(struct filter_query *, const struct config *, const struct incident *);

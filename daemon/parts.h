/* The daemon's parts. */
#pragma once

#include "daemon/part.h"

/* Cooperates with the owner's other sites. */
extern const struct part sites_part;
/* Probes, and keeps the data that probing needs up to date. */
extern const struct part probing_part;
/* Carries out "cutwatch accept". */
extern const struct part requests_part;
/* Judges the routes that the BGP feeds deliver. */
extern const struct part feeds_part;
/* Explains incidents from RPKI, IRR, RIR and TLS evidence. */
extern const struct part registry_part;
/* Watches the paths to chosen peers. */
extern const struct part peers_part;
/* Answers hijacks. */
extern const struct part mitigation_part;
/* Delivers pages. */
extern const struct part alerts_part;
/* Serves the page, the API and the metrics. */
extern const struct part web_part;
/* Talks to systemd, and prunes old history. */
extern const struct part service_part;

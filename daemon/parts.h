/* The daemon's parts. */
#pragma once

#include "daemon/part.h"

/* Probes, and keeps the data that probing needs up to date. */
extern const struct part probing_part;
/* Carries out "cutwatch accept". */
extern const struct part requests_part;

/* How far each peer is from its source, by the config's places and else by data.geo. */
#pragma once

#include "daemon/peers/config.h"

/*
 * Fills in one distance a peer, in km; a negative one where a place is unknown. False if a
 * database could not be read, and the rest is then filled in without it. May download: slow.
 */
bool distances_find(const struct config *, const _Atomic bool *cancel, double *distances,
                    struct error *);

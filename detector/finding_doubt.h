/*
 * After a restart or a gap in a feed, it is unknown who still has a finding's routes. A feed such
 * as RIS Live tells only of changes, so silence says nothing. The doubt lasts until half of the
 * peers in question have spoken, and have had time to say all.
 */
#pragma once

#include "detector/route_rules.h"

struct finding_doubt;

/* `restored_peers` is how many peers, now unknown, had carried it before a restart; else 0. */
struct finding_doubt *finding_doubt_new(uint32_t restored_peers);
void finding_doubt_free(struct finding_doubt *);

/* A peer that had one of the routes is no longer heard. */
void finding_doubt_lose_peer(struct finding_doubt *, const struct addr *peer);
/* A peer has announced or withdrawn a prefix inside the finding's. */
void finding_doubt_hear_change(struct finding_doubt *, const struct route_evidence *,
                               const struct sighting *, usec_t mono);
/* A router of the owner's has begun to send a peer's whole table. */
void finding_doubt_hear_table(struct finding_doubt *, const struct route_evidence *,
                              const struct addr *peer, usec_t mono);
bool finding_doubt_is_over(const struct finding_doubt *, usec_t mono);

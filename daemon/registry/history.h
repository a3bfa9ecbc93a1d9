/*
 * Who has originated what inside the configured prefixes, from the feeds, kept in the database. A
 * hijack must never vouch for itself: nothing is learned of a prefix while it has an open incident,
 * and what was learned counts only once the origin has been away for a day. Times are wall clock.
 */
#pragma once

#include "daemon/part.h"
#include "detector/filters/chain.h"

#define HISTORY_QUARANTINE DAY
#define HISTORY_SPAN       (365 * DAY)
/* Origins that are announced now, or have yet to be learned. */
#define HISTORY_MOST_SPELLS 200000

struct history;

/* NULL on failure. */
struct history *history_open(struct core *, struct store *, usec_t now, struct error *);
/* The journal must be done with its jobs. */
void history_close(struct history *);
void history_reload(struct history *);

void history_hear(struct history *, const struct route *, usec_t now);
/* About once a second. True if a label has changed, or an origin has announced another prefix. */
bool history_tick(struct history *, struct moment now);
/* Learns and stores what has lasted long enough, as the tick does every hour. */
void history_save(struct history *, usec_t now);

/* What the filters may know when they judge this query; may be NULL. */
const struct origin_history *history_for(const struct history *, const struct filter_query *);
/* Walks the prefixes that the origin now announces inside `within`, from *position = 0. */
bool history_next_announced(const struct history *, uint32_t origin, const struct prefix *within,
                            size_t *position, struct prefix *);
/* False once a limit has made it miss an announcement. */
bool history_is_complete(const struct history *);

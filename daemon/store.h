/*
 * cutwatch.db. Calls block, so the daemon makes them on a worker thread; several processes may
 * have it open. Loaders return heap arrays for the caller to free. Times are wall clock.
 */
#pragma once

#include "base/error.h"
#include "detector/incident.h"
#include "detector/owned.h"
#include "prober/aspath.h"
#include "prober/live_ip.h"

struct store;

enum store_access {
	STORE_READ,   /* fails if there is no database */
	STORE_UPDATE, /* the same, but may write; never changes who owns a file */
	STORE_CREATE,
};

/* Refuses, and leaves alone, a database that is damaged or from a newer release. */
struct store *store_open(const char *state_folder, enum store_access, struct error *);
void store_close(struct store *);

/* Writes between these two land together or not at all. A failed commit rolls back. */
bool store_begin(struct store *, struct error *);
bool store_commit(struct store *, struct error *);
void store_rollback(struct store *);

/* Small named texts. *value is NULL if absent. */
bool store_set_note(struct store *, const char *name, const char *value, struct error *);
bool store_get_note(struct store *, const char *name, char **value, struct error *);

/* Each replaces what is stored for that AS and family. An AS with no live IP is stored too. */
bool store_save_live_as(struct store *, enum family, const struct live_as *, struct error *);
bool store_save_path(struct store *, const struct traced_path *, struct error *);
bool store_load_live_ases(struct store *, enum family, struct live_as **, size_t *count,
                          struct error *);
bool store_load_paths(struct store *, enum family, struct traced_path **, size_t *count,
                      struct error *);

/* The ASes that have answered a prefix. *saved is 0 if there is no such list. */
bool store_save_baseline(struct store *, const struct prefix *, const struct asn_list *, usec_t now,
                         struct error *);
bool store_load_baseline(struct store *, const struct prefix *, struct asn_list *, usec_t *saved,
                         struct error *);

bool store_add_window(struct store *, const struct window_summary *, struct error *);

/* Inserts or replaces by id, keeping what the operator has said of it. */
bool store_save_incident(struct store *, const struct incident *, struct error *);
bool store_load_open_incidents(struct store *, struct incident ***, size_t *count, struct error *);
bool store_last_incident_id(struct store *, int64_t *id, struct error *);
/* Open incidents that the operator has asked to accept. */
bool store_load_accept_requests(struct store *, int64_t **ids, size_t *count, struct error *);

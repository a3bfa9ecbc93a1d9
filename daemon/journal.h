/* The daemon's way to the database: everything runs in order on a thread, writes in batches. */
#pragma once

#include "daemon/store.h"

struct event_base;
struct journal;

struct journal_entry {
	bool (*write)(struct store *, const void *data, struct error *);
	void (*release)(void *data);
	void *data;
	/* Written at once, and retried for as long as it takes. Other entries are dropped if they
	 * fail. */
	bool vital;
};

/* Takes over the store. NULL on failure. */
struct journal *journal_new(struct event_base *, struct store *, struct error *);
/* Tries once more to write what is pending. False if something vital is lost. */
bool journal_free(struct journal *);

void journal_add(struct journal *, struct journal_entry);
/* Runs `work` on the thread, after all entries added so far, and then `done` on the loop. */
void journal_query(struct journal *, void (*work)(struct store *, void *job),
                   void (*done)(void *job), void *job);
/* About once a second. */
void journal_flush(struct journal *);
/* Why the last write failed, or NULL if it did not. */
const char *journal_fault(const struct journal *);

/* Each copies what it is given. */
void journal_incident(struct journal *, const struct incident *, bool vital);
void journal_live_as(struct journal *, enum family, const struct live_as *);
void journal_path(struct journal *, const struct traced_path *);
void journal_window(struct journal *, const struct window_summary *);
void journal_note(struct journal *, const char *name, const char *value);

#include "daemon/journal.h"

#include <errno.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/mem.h"
#include "daemon/worker.h"

struct batch {
	struct journal *journal;
	struct journal_entry *entries;
	size_t count;
};

struct journal {
	struct worker *worker;
	struct batch pending;
	struct error fault; /* empty unless the last batch failed */

	/* The thread's own, while there is one. */
	struct store *store;
	struct batch unwritten;
};

struct write_job {
	struct batch batch;
	struct error fault;
};

struct query_job {
	struct store *store;
	void (*work)(struct store *, void *);
	void (*done)(void *);
	void *job;
};

struct journal *journal_new(struct event_base *base, struct store *store, struct error *error)
{
	struct worker *worker = worker_new(base);

	if (!worker) {
		error_format(error, "cannot start a thread: %s", strerror(errno));
		store_close(store);
		return NULL;
	}

	struct journal *journal = xcalloc(1, sizeof(*journal));
	journal->worker = worker;
	journal->store = store;
	return journal;
}

static bool write_all(struct store *store, const struct batch *batch, struct error *error)
{
	if (!store_begin(store, error))
		return false;
	for (size_t i = 0; i < batch->count; i++) {
		if (!batch->entries[i].write(store, batch->entries[i].data, error)) {
			store_rollback(store);
			return false;
		}
	}
	return store_commit(store, error);
}

static void release_entries(struct batch *batch, bool keep_vital)
{
	struct batch kept = { 0 };

	for (size_t i = 0; i < batch->count; i++) {
		const struct journal_entry *entry = &batch->entries[i];

		if (entry->vital && keep_vital)
			*ARRAY_APPEND(kept.entries, kept.count) = *entry;
		else
			entry->release(entry->data);
	}
	free(batch->entries);
	*batch = kept;
}

static void write_batch(void *context)
{
	struct write_job *job = context;
	struct journal *journal = job->batch.journal;
	struct batch *unwritten = &journal->unwritten;

	for (size_t i = 0; i < job->batch.count; i++)
		*ARRAY_APPEND(unwritten->entries, unwritten->count) = job->batch.entries[i];
	release_entries(unwritten, !write_all(journal->store, unwritten, &job->fault));
}

static void batch_written(void *context)
{
	struct write_job *job = context;

	job->batch.journal->fault = job->fault;
	free(job->batch.entries);
	free(job);
}

static void submit_pending(struct journal *journal)
{
	struct write_job *job = xcalloc(1, sizeof(*job));

	job->batch = journal->pending;
	job->batch.journal = journal;
	journal->pending = (struct batch){ 0 };
	worker_submit(journal->worker, write_batch, batch_written, job);
}

void journal_flush(struct journal *journal)
{
	if (journal->pending.count > 0)
		submit_pending(journal);
}

bool journal_free(struct journal *journal)
{
	if (!journal)
		return true;
	submit_pending(journal);
	worker_free(journal->worker);

	size_t lost = journal->unwritten.count;
	if (lost > 0)
		log_error("some changes could not be saved: %s", journal->fault.text);
	release_entries(&journal->unwritten, false);
	release_entries(&journal->pending, false);
	store_close(journal->store);
	free(journal);
	return lost == 0;
}

void journal_add(struct journal *journal, struct journal_entry entry)
{
	*ARRAY_APPEND(journal->pending.entries, journal->pending.count) = entry;
	if (entry.vital)
		submit_pending(journal);
}

static void run_query(void *context)
{
	struct query_job *query = context;

	query->work(query->store, query->job);
}

static void query_done(void *context)
{
	struct query_job *query = context;

	query->done(query->job);
	free(query);
}

void journal_query(struct journal *journal, void (*work)(struct store *, void *),
                   void (*done)(void *), void *job)
{
	struct query_job query = { journal->store, work, done, job };

	journal_flush(journal);
	worker_submit(journal->worker, run_query, query_done, xmemdup(&query, sizeof(query)));
}

const char *journal_fault(const struct journal *journal)
{
	return journal->fault.text[0] ? journal->fault.text : NULL;
}

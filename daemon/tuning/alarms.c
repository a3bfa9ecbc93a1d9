#include "daemon/tuning/alarms.h"

#include <stdlib.h>

#include "base/mem.h"
#include "detector/verdict.h"

/* Windows further apart than this had a stopped or blind daemon between them. */
#define LONGEST_PAUSE (10 * MINUTE)

struct run {
	usec_t began, ended;
	size_t windows;
	bool labelled_true, labelled_false;
};

bool alarm_log_load(struct store *store, struct alarm_log *log, struct error *error)
{
	struct window_summary *windows = NULL;
	struct incident_record *records = NULL;
	bool ok = store_load_windows(store, &windows, &log->window_count, error) &&
	          store_load_records(store, (struct record_filter){ 0 }, &records,
	                             &log->record_count, error);

	log->windows = windows;
	log->records = records;
	return ok;
}

void alarm_log_release(struct alarm_log *log)
{
	free((void *)log->windows);
	free((void *)log->records);
}

static int by_id(const void *id, const void *record)
{
	int64_t a = *(const int64_t *)id, b = ((const struct incident_record *)record)->incident.id;

	return (a > b) - (a < b);
}

static const struct incident_record *record_of(const struct alarm_log *log,
                                               const struct window_summary *window)
{
	if (log->record_count == 0)
		return NULL;
	return bsearch(&window->incident, log->records, log->record_count, sizeof(*log->records),
	               by_id);
}

static struct run run_of(const struct alarm_log *log, const struct window_summary *window)
{
	const struct incident_record *record = record_of(log, window);
	enum label label = record ? record->label : LABEL_NONE;
	usec_t ended = window->ended > window->began ? window->ended : window->began;

	return (struct run){ window->began, ended, 1, label == LABEL_TRUE, label == LABEL_FALSE };
}

static void extend(struct run *run, struct run more)
{
	if (more.ended > run->ended)
		run->ended = more.ended;
	run->windows += more.windows;
	run->labelled_true |= more.labelled_true;
	run->labelled_false |= more.labelled_false;
}

static int by_start(const void *left, const void *right)
{
	const struct run *a = left, *b = right;

	return (a->began > b->began) - (a->began < b->began);
}

/* Gives how many remain. */
static size_t join_overlapping(struct run *runs, size_t count)
{
	size_t joined = 0;

	array_sort(runs, count, sizeof(*runs), by_start);
	for (size_t i = 0; i < count; i++) {
		if (joined > 0 && runs[i].began < runs[joined - 1].ended)
			extend(&runs[joined - 1], runs[i]);
		else
			runs[joined++] = runs[i];
	}
	return joined;
}

usec_t alarms_time_watched(const struct alarm_log *log)
{
	struct run *runs = xcalloc(log->window_count, sizeof(*runs));
	usec_t total = 0;

	for (size_t i = 0; i < log->window_count; i++)
		runs[i] = run_of(log, &log->windows[i]);
	for (size_t i = join_overlapping(runs, log->window_count); i-- > 0;)
		total += runs[i].ended - runs[i].began;
	free(runs);
	return total;
}

/* A wide outage counts, since it is routed like a hijack. */
static bool alarms(const struct window_summary *window, uint32_t threshold)
{
	return verdict_of(&window->peak, threshold) >= VERDICT_WIDE_OUTAGE;
}

static bool follows(const struct window_summary *before, const struct window_summary *window)
{
	return prefix_equal(&before->prefix, &window->prefix) &&
	       llabs(window->began - before->ended) <= LONGEST_PAUSE;
}

static void count_false_alarms(const struct alarm_log *log, uint32_t threshold,
                               struct alarm_tally *tally)
{
	struct run *runs = NULL;
	size_t count = 0;

	for (size_t i = 0; i < log->window_count; i++) {
		const struct window_summary *window = &log->windows[i];

		if (!alarms(window, threshold))
			continue;
		if (count > 0 && alarms(window - 1, threshold) && follows(window - 1, window))
			extend(&runs[count - 1], run_of(log, window));
		else
			*ARRAY_APPEND(runs, count) = run_of(log, window);
	}
	for (size_t i = join_overlapping(runs, count); i-- > 0;) {
		if (runs[i].labelled_true)
			continue;
		tally->false_alarms++;
		tally->unlabelled += !runs[i].labelled_false;
		tally->false_windows += runs[i].windows;
	}
	free(runs);
}

enum fate {
	UNSEEN,
	LOST,
	KEPT
};

static enum fate fate_in(const struct window_summary *window, enum incident_kind kind,
                         uint32_t threshold)
{
	enum verdict needed = kind == INCIDENT_OUTAGE ? VERDICT_OUTAGE : VERDICT_WIDE_OUTAGE;

	if (verdict_of(&window->peak, threshold) >= needed)
		return KEPT;
	return verdict_of(&window->peak, 1) >= needed ? LOST : UNSEEN;
}

static void count_true_incidents(const struct alarm_log *log, uint32_t threshold,
                                 struct alarm_tally *tally)
{
	enum fate *fates = xcalloc(log->record_count, sizeof(*fates));

	for (size_t i = 0; i < log->window_count; i++) {
		const struct incident_record *record = record_of(log, &log->windows[i]);

		if (!record || record->label != LABEL_TRUE)
			continue;

		enum fate fate = fate_in(&log->windows[i], record->incident.kind, threshold);

		if (fate > fates[record - log->records])
			fates[record - log->records] = fate;
	}
	for (size_t i = 0; i < log->record_count; i++) {
		tally->kept_count += fates[i] == KEPT;
		if (fates[i] == LOST)
			*ARRAY_APPEND(tally->lost, tally->lost_count) = log->records[i].incident.id;
	}
	free(fates);
}

struct alarm_tally alarms_replay(const struct alarm_log *log, uint32_t threshold)
{
	struct alarm_tally tally = { 0 };

	count_false_alarms(log, threshold, &tally);
	count_true_incidents(log, threshold, &tally);
	return tally;
}

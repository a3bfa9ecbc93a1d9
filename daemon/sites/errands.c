#include "daemon/sites/errands.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/mem.h"
#include "base/table.h"

struct errands {
	pthread_mutex_t lock;
	pthread_cond_t added;
	STAILQ_HEAD(, errand) lanes[LANE_COUNT];
	struct table *by_key; /* -> struct errand * */
	unsigned turn;
};

struct errands *errands_new(void)
{
	struct errands *errands = xcalloc(1, sizeof(*errands));

	pthread_mutex_init(&errands->lock, NULL);
	pthread_cond_init(&errands->added, NULL);
	for (size_t lane = 0; lane < LANE_COUNT; lane++)
		STAILQ_INIT(&errands->lanes[lane]);
	errands->by_key = table_new(BUS_KEY_SIZE, sizeof(struct errand *));
	return errands;
}

void errand_free(struct errand *errand)
{
	free(errand->value);
	free(errand);
}

void errands_free(struct errands *errands)
{
	for (struct errand *errand; (errand = errands_take(errands, 0));)
		errand_free(errand);
	table_free(errands->by_key);
	pthread_cond_destroy(&errands->added);
	pthread_mutex_destroy(&errands->lock);
	free(errands);
}

static void enqueue(struct errands *errands, struct errand *errand, bool is_newer)
{
	pthread_mutex_lock(&errands->lock);

	struct errand **waiting = table_put(errands->by_key, errand->key);

	if (!*waiting) {
		*waiting = errand;
		STAILQ_INSERT_TAIL(&errands->lanes[errand->lane], errand, link);
		pthread_cond_signal(&errands->added);
	} else {
		if (is_newer) {
			char *old = (*waiting)->value;

			(*waiting)->value = errand->value;
			(*waiting)->asked = errand->asked;
			errand->value = old;
		}
		errand_free(errand);
	}
	pthread_mutex_unlock(&errands->lock);
}

void errands_add(struct errands *errands, enum lane lane, const char *key, char *value)
{
	struct errand *errand = xcalloc(1, sizeof(*errand));

	errand->lane = lane;
	errand->value = value;
	errand->asked = clock_mono();
	snprintf(errand->key, sizeof(errand->key), "%s", key);
	enqueue(errands, errand, true);
}

void errands_return(struct errands *errands, struct errand *errand)
{
	enqueue(errands, errand, false);
}

struct errand *errands_take(struct errands *errands, usec_t wait)
{
	usec_t until = clock_mono() + wait;
	struct errand *errand = NULL;

	pthread_mutex_lock(&errands->lock);
	if (table_count(errands->by_key) == 0)
		pthread_cond_clockwait(&errands->added, &errands->lock, CLOCK_MONOTONIC,
		                       &(struct timespec){ until / SECOND, until % SECOND * 1000 });
	for (size_t tried = 0; tried < LANE_COUNT && !errand; tried++)
		errand = STAILQ_FIRST(&errands->lanes[errands->turn++ % LANE_COUNT]);
	if (errand) {
		STAILQ_REMOVE_HEAD(&errands->lanes[errand->lane], link);
		table_remove(errands->by_key, errand->key);
	}
	pthread_mutex_unlock(&errands->lock);
	return errand;
}

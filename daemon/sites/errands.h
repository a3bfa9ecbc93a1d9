/* What the bus's thread has yet to do. A key waits in one place only, with its latest value. */
#pragma once

#include <sys/queue.h>

#include "daemon/sites/mailbox.h"

/* The lanes take turns, so that no backlog in one holds up another. */
enum lane {
	LANE_CLAIM,
	LANE_BEAT,
	LANE_ENTRY,
	LANE_COUNT,
};

struct errand {
	STAILQ_ENTRY(errand) link;
	enum lane lane;
	char key[BUS_KEY_SIZE];
	char *value;  /* NULL for a claim */
	usec_t asked; /* monotonic */
};

struct errands;

struct errands *errands_new(void);
void errands_free(struct errands *);
void errand_free(struct errand *);

/* Takes over the value. */
void errands_add(struct errands *, enum lane, const char *key, char *value);
/* NULL if none comes within the time. */
struct errand *errands_take(struct errands *, usec_t wait);
/* Takes back one that failed, unless a newer value has come meanwhile. */
void errands_return(struct errands *, struct errand *);

/* Keeps any one second within `burst` packets, and within `rate` of those sent in calm. */
#pragma once

#include "base/clock.h"

enum pace {
	PACE_WAIT,
	PACE_BURST, /* a packet may go only if there is reason to exceed `rate` */
	PACE_CALM,
};

struct bucket {
	double tokens, depth, per_usec;
};

struct pacer {
	struct bucket calm, burst;
	usec_t filled;
};

struct pacer pacer_make(uint32_t rate, uint32_t burst, usec_t now);
void pacer_advance(struct pacer *, usec_t now);
enum pace pacer_pace(const struct pacer *);
/* Accounts for one packet, sent at the present pace. */
void pacer_spend(struct pacer *);

/*
 * DARSHANA's cascade for one peer: latency, then hop count, then AS path, then propagation delay.
 * It says what to measure next and is told the results. No sockets or clock.
 */
#pragma once

#include "detector/evidence.h"
#include "detector/peer_measures.h"

struct peer_watch;

enum peer_state {
	PEER_LEARNING,
	PEER_CALM,
	PEER_CHECKING, /* the RTT is high, and the cascade has yet to say why */
	PEER_SILENT,
	PEER_DIVERTED,
	PEER_IMPOSTOR,
};

enum peer_test {
	TEST_NONE,
	TEST_HOPS,  /* does the peer answer within peer_watch_hop_limit? */
	TEST_ROUTE, /* trace it in full */
};

struct peer_settings {
	struct peer_thresholds thresholds;
	usec_t interval;    /* between pings in calm */
	double distance_km; /* negative if unknown */
};

/* It must be configured before it is told anything. */
struct peer_watch *peer_watch_new(void);
void peer_watch_free(struct peer_watch *);
void peer_watch_configure(struct peer_watch *, const struct peer_settings *);

/* Each takes over what an earlier run knew: the averages first, then any state of alarm. */
void peer_watch_recall(struct peer_watch *, const struct peer_usual *);
void peer_watch_resume(struct peer_watch *, enum peer_state, const char *why);
/* Forgets what was usual and any alarm, and learns anew. */
void peer_watch_relearn(struct peer_watch *);
/* While frozen, what has been learned stays as it is. An alarm freezes it too. */
void peer_watch_freeze(struct peer_watch *, bool frozen);

/* How long to leave between one ping and the next. */
usec_t peer_watch_interval(const struct peer_watch *);
void peer_watch_answered(struct peer_watch *, usec_t rtt);
void peer_watch_missed(struct peer_watch *);
void peer_watch_impostor(struct peer_watch *, bool replayed);

/* The test to begin now. No other is asked for until this one is reported or abandoned. */
enum peer_test peer_watch_take_test(struct peer_watch *, usec_t now);
/* Whether the RTT is high, so that a test is no routine. */
bool peer_watch_is_suspicious(const struct peer_watch *);
unsigned peer_watch_hop_limit(const struct peer_watch *);
void peer_watch_hops(struct peer_watch *, bool within_limit);
void peer_watch_route(struct peer_watch *, const struct peer_route *, usec_t now);
void peer_watch_abandon_test(struct peer_watch *, usec_t now);

enum peer_state peer_watch_state(const struct peer_watch *);
const char *peer_state_name(enum peer_state);
/* For a diverted peer or an impostor: what was expected, and what was seen. */
const char *peer_watch_why(const struct peer_watch *);
const struct peer_usual *peer_watch_usual(const struct peer_watch *);
/* Of the latest ping; 0 if that was missed. */
usec_t peer_watch_rtt(const struct peer_watch *);

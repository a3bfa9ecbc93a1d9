/*
 * Passes one source's routes to the feed's listener and remembers which peers sent them, so that
 * they can be taken back when the source is lost.
 */
#pragma once

#include "bgp/feed_driver.h"

struct feed_outlet;

struct feed_outlet *feed_outlet_new(struct feed *);
void feed_outlet_free(struct feed_outlet *);
struct route_sink feed_outlet_sink(struct feed_outlet *);

/* Delivers ROUTE_PEER_DOWN for each peer with routes, and forgets them. */
void feed_outlet_lose_peers(struct feed_outlet *);
/* feed_judge, after which the peers from before a gap are lost if that gap has ended. */
void feed_outlet_judge(struct feed_outlet *, usec_t last_good, const char *why_not);

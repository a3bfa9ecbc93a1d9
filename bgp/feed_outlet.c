#include "bgp/feed_outlet.h"

#include <stdlib.h>

#include "base/mem.h"
#include "bgp/peer_set.h"

struct feed_outlet {
	struct feed *feed;
	struct peer_set *peers; /* that have announced something */
	uint64_t gaps;          /* the feed's, when the peers were last lost */
};

struct feed_outlet *feed_outlet_new(struct feed *feed)
{
	struct feed_outlet *outlet = xcalloc(1, sizeof(*outlet));

	outlet->feed = feed;
	outlet->peers = peer_set_new();
	outlet->gaps = feed->gaps;
	return outlet;
}

void feed_outlet_free(struct feed_outlet *outlet)
{
	if (!outlet)
		return;
	peer_set_free(outlet->peers);
	free(outlet);
}

void feed_outlet_lose_peers(struct feed_outlet *outlet)
{
	peer_set_take_down(outlet->peers, &outlet->feed->listener.sink, true);
	outlet->gaps = outlet->feed->gaps;
}

static void end_any_gap(struct feed_outlet *outlet)
{
	if (outlet->gaps != outlet->feed->gaps)
		feed_outlet_lose_peers(outlet);
}

void feed_outlet_judge(struct feed_outlet *outlet, usec_t last_good, const char *why_not)
{
	feed_judge(outlet->feed, last_good, why_not);
	if (outlet->feed->status.healthy)
		end_any_gap(outlet);
}

static void pass_route(void *context, const struct route *route)
{
	struct feed_outlet *outlet = context;
	struct feed *feed = outlet->feed;

	/* Done any later, it would take this route along. */
	end_any_gap(outlet);
	if (route->event == ROUTE_PEER_DOWN)
		peer_set_remove(outlet->peers, route);
	else if (route->event == ROUTE_ANNOUNCED)
		peer_set_add(outlet->peers, route);
	feed->status.routes += route->event == ROUTE_ANNOUNCED || route->event == ROUTE_WITHDRAWN;
	feed->listener.sink.route(feed->listener.sink.context, route);
}

static bool pass_wants(void *context, const struct prefix *prefix)
{
	const struct route_sink *sink = &((struct feed_outlet *)context)->feed->listener.sink;

	return !sink->wants || sink->wants(sink->context, prefix);
}

struct route_sink feed_outlet_sink(struct feed_outlet *outlet)
{
	return (struct route_sink){ .route = pass_route, .wants = pass_wants, .context = outlet };
}

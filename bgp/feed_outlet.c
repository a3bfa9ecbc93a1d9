#include "bgp/feed_outlet.h"

#include <stdlib.h>

#include "base/mem.h"
#include "base/table.h"
#include "bgp/details.h"

enum {
	MOST_PEERS = 1 << 17,
};

struct feed_outlet {
	struct feed *feed;
	struct table *peers; /* struct peer_view to the peer's AS number */
	uint64_t gaps;       /* the feed's, when the peers were last lost */
};

struct feed_outlet *feed_outlet_new(struct feed *feed)
{
	struct feed_outlet *outlet = xcalloc(1, sizeof(*outlet));

	outlet->feed = feed;
	outlet->peers = table_new(sizeof(struct peer_view), sizeof(uint32_t));
	outlet->gaps = feed->gaps;
	return outlet;
}

void feed_outlet_free(struct feed_outlet *outlet)
{
	if (!outlet)
		return;
	table_free(outlet->peers);
	free(outlet);
}

void feed_outlet_lose_peers(struct feed_outlet *outlet)
{
	static const struct route_details details = { .old_state = SESSION_ESTABLISHED,
		                                      .new_state = SESSION_IDLE };
	const struct route_sink *sink = &outlet->feed->listener.sink;
	struct route route = {
		.event = ROUTE_PEER_DOWN,
		.time = clock_wall(),
		.feed_lost = true,
		.details = &details,
	};
	struct peer_view key;
	size_t position = 0;

	for (const uint32_t *asn; (asn = table_next(outlet->peers, &position, &key));) {
		route.peer = key.peer;
		route.peer_asn = *asn;
		memcpy(&route.view, key.view, sizeof(route.view));
		sink->route(sink->context, &route);
	}
	table_clear(outlet->peers);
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
	struct peer_view key = peer_view_of(route);

	/* Done any later, it would take this route along. */
	end_any_gap(outlet);
	if (route->event == ROUTE_PEER_DOWN)
		table_remove(outlet->peers, &key);
	else if (route->event == ROUTE_ANNOUNCED && table_count(outlet->peers) < MOST_PEERS)
		*(uint32_t *)table_put(outlet->peers, &key) = route->peer_asn;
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

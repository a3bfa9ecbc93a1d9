/* Thirty days of loss, congestion, route changes and dying hosts, in which nothing may fire.
 * Simulated clock. */
#include <stdio.h>
#include <stdlib.h>

#include "tools/bench/simulated.h"

#define DEATHS_A_DAY  0.05
#define MOST_LOSS     0.30
#define MOST_DELAY_MS 300

/* Every other burst is at the highest loss, and every other one also queues packets. */
static void congest(struct rig *rig, unsigned hour, struct rng *rng)
{
	struct world_started burst = rig_start(
		rig,
		(struct world_event){
			.kind = WORLD_CONGESTION,
			.prefix = WORLD_ALL_PREFIXES,
			.loss = hour % 2 ? MOST_LOSS : MOST_LOSS * rng_unit(rng),
			.delay = hour / 2 % 2 ? rng_below(rng, MOST_DELAY_MS) * MILLISECOND : 0,
		});

	world_end(rig->world, burst.id, WORLD_ALL_PREFIXES,
	          rig->now + (5 + rng_below(rng, 300)) * SECOND);
}

static size_t count_routes(struct routing *routing, const struct graph *graph,
                           const struct routing_case *situation)
{
	const struct as_route *routes = routing_run(routing, situation);
	size_t count = 0;

	for (uint32_t i = 0; i < graph->transit_count; i++)
		count += routes[graph->transits[i]].learned != LEARNED_NOT;
	return count;
}

/* Losing a link that some AS has no way round is an outage, and no ordinary change of route. */
static bool has_way_round(const struct graph *graph, uint32_t owner, struct world_link link)
{
	struct routing *routing = routing_new(graph);
	struct as_pair failed = { graph_find(graph, link.near), graph_find(graph, link.far) };
	struct routing_case situation = { .origin = graph_find(graph, owner), .failed = &failed };
	size_t before = count_routes(routing, graph, &situation);

	situation.failed_count = 1;
	size_t after = count_routes(routing, graph, &situation);
	routing_free(routing);
	return after == before;
}

/* The prefixes take the detour, and leave it, up to ten seconds apart. */
static void reroute(struct rig *rig, struct world_link link, struct rng *rng)
{
	usec_t lasts = (30 + rng_below(rng, 1200)) * SECOND;

	for (size_t prefix = 0; prefix < rig->config.prefix_count; prefix++) {
		struct world_event event = { .kind = WORLD_DETOUR,
			                     .prefix = prefix,
			                     .asn = link.near,
			                     .neighbour = link.far };
		struct world_started started;
		struct error error;

		if (world_start(rig->world, &event, rig->now + rng_below(rng, 10000) * MILLISECOND,
		                &started, &error))
			world_end(rig->world, started.id, prefix,
			          rig->now + lasts + rng_below(rng, 10000) * MILLISECOND);
	}
}

static void live_through(const struct graph *graph, size_t prefixes, unsigned days)
{
	struct rig *rig = rig_new(&(struct rig_settings){ graph, 1, bench_owner(graph, 2),
	                                                  .prefix_count = prefixes });
	struct rng rng = { 1 };
	size_t link_count;
	struct world_link *links = world_links(rig->world, &link_count);

	rig_arm(rig);
	world_set_deaths(rig->world, rig->now, DEATHS_A_DAY);

	uint64_t sent = prober_sent(monitor_prober(rig->monitor));
	for (unsigned hour = 0; hour < days * 24; hour++) {
		congest(rig, hour, &rng);
		rig_run(rig, 30 * MINUTE);

		struct world_link link = bench_link(links, link_count, &rng);
		while (link.back == 0 || !has_way_round(graph, rig->config.asn, link))
			link = bench_link(links, link_count, &rng);
		if (prefixes > 1)
			reroute(rig, link, &rng);
		rig_run(rig, 30 * MINUTE);
	}
	sent = prober_sent(monitor_prober(rig->monitor)) - sent;

	struct readiness end = monitor_readiness(rig->monitor);
	printf("%-8s %4u %8zu %7zu %13zu %7zu %6zu %10.1f %6u/%u\n", prefixes > 1 ? "yes" : "no",
	       days, rig->windows, rig_count(rig, INCIDENT_HIJACK),
	       rig_count(rig, INCIDENT_INTERCEPTION), rig_count(rig, INCIDENT_OUTAGE),
	       rig_count(rig, INCIDENT_BLIND), (double)sent * SECOND / (double)(days * DAY),
	       end.reached, end.targets);
	free(links);
	rig_free(rig);
}

int main(int argc, char **argv)
{
	struct graph *graph = bench_graph();

	puts("Incidents with a loss burst each hour and 5% of hosts dying each day, simulated.");
	puts("With a control prefix there is also a change of route each hour.");
	puts("control  days  windows  hijack  interception  outage  blind  packets/s  reached at the end");
	live_through(graph, 2, bench_size(argc, argv, 30));
	live_through(graph, 1, bench_size(argc, argv, 30));
	graph_free(graph);
	return 0;
}

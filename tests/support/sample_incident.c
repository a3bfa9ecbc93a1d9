#include "tests/support/sample_incident.h"

#include "base/mem.h"
#include "prober/aspath.h"
#include "tests/support/unit.h"

struct incident *sample_incident(int64_t id)
{
	struct silent_as silent[] = {
		{ 64510, { 64501, 64510 }, true },
		{ 64511, { 64502, ASN_GAP }, true },
		{ 64512, { 64501, 64510 }, true },
		{ 4200000000, { 64503, ASN_ANY }, false },
	};
	struct incident incident = {
		.id = id,
		.kind = INCIDENT_HIJACK,
		.state = INCIDENT_CONFIRMED,
		.prefix = prefix_of("198.19.254.0/24"),
		.began = 1700000000 * SECOND + 250 * MILLISECOND,
		.paged = 1700000015 * SECOND,
		.traffic = TRAFFIC_DROPPED,
		.why = "three ASes answer only the control prefix",
		.otherwise = "a blocklist",
		.probes = { 60, { 2, 3, 4 }, { 2, 2, 3 }, prefix_of("198.19.253.0/24") },
		.silent = silent,
		.silent_count = COUNT_OF(silent),
		.routes = {
			.class = CLASS_SUBPREFIX,
			.type = 1,
			.hijacker = 64666,
			.route = prefix_of("198.19.254.0/25"),
			.peers = 3,
			.peer_ases = 2,
			.own_router = true,
			.path_length = 3,
			.path = { 64510, 64666, 64500 },
		},
	};

	return incident_copy(&incident);
}

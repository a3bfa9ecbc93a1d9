#include "prober/stop_set.h"

#include <stdlib.h>

#include "base/mem.h"
#include "base/table.h"

/* Silence before a hop may be a rate limit, so it is borrowed only once this many traces have met
 * it. */
#define SILENCE_SIGHTINGS 3

struct place {
	struct addr addr;
	uint8_t ttl; /* 0 is this host */
};

struct way {
	struct place previous; /* the nearest earlier hop that answered */
	uint32_t previous_asn;
	uint8_t sightings;
	bool forked; /* entered from different ASes, so the hop does not tell the way */
};

struct stop_set {
	struct table *ways; /* struct place -> struct way */
};

struct stop_set *stop_set_new(void)
{
	struct stop_set *set = xcalloc(1, sizeof(*set));

	set->ways = table_new(sizeof(struct place), sizeof(struct way));
	return set;
}

void stop_set_free(struct stop_set *set)
{
	if (!set)
		return;
	table_free(set->ways);
	free(set);
}

void stop_set_clear(struct stop_set *set)
{
	table_clear(set->ways);
}

static void learn_way(struct way *way, const struct place *previous, uint32_t previous_asn)
{
	if (way->sightings == 0 || previous->ttl > way->previous.ttl) {
		way->previous = *previous;
		way->previous_asn = previous_asn;
	} else if (previous->ttl == way->previous.ttl && previous_asn != way->previous_asn) {
		way->forked = true;
	}
	if (way->sightings < SILENCE_SIGHTINGS)
		way->sightings++;
}

void stop_set_learn(struct stop_set *set, const struct hop *hops, unsigned first_ttl,
                    unsigned last_ttl)
{
	struct place previous = { 0 };
	uint32_t previous_asn = 0;

	for (unsigned ttl = 1; ttl <= last_ttl; ttl++) {
		struct place here = { hops[ttl - 1].addr, (uint8_t)ttl };

		if (here.addr.family == FAMILY_NONE)
			continue;
		if (ttl > first_ttl || first_ttl == 1)
			learn_way(table_put(set->ways, &here), &previous, previous_asn);
		previous = here;
		previous_asn = hops[ttl - 1].asn;
	}
}

bool stop_set_borrow(const struct stop_set *set, struct hop *hops, unsigned ttl)
{
	struct place here = { hops[ttl - 1].addr, (uint8_t)ttl };
	const struct way *way = table_get(set->ways, &here);

	if (!way || way->forked)
		return false;
	if (way->previous.ttl + 1U < ttl && way->sightings < SILENCE_SIGHTINGS)
		return false;
	memset(hops, 0, (ttl - 1) * sizeof(*hops));
	for (; way && way->previous.ttl > 0; way = table_get(set->ways, &way->previous))
		hops[way->previous.ttl - 1] = (struct hop){ way->previous.addr, way->previous_asn };
	return true;
}

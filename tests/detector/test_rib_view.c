#include "base/mem.h"
#include "base/rng.h"
#include "detector/filters/rib_view.h"
#include "tests/support/unit.h"

enum {
	PREFIXES = 40,
	PEERS = 70,
	PATHS = 2,
	ORIGINS = 3
};

/* Every route, plainly. */
static uint32_t model[PREFIXES][PEERS][PATHS];
/* When each origin appeared; 0 while it is absent. */
static usec_t appeared[PREFIXES][ORIGINS + 1];

static struct prefix prefix_at(uint32_t number)
{
	return (struct prefix){ { FAMILY_V4, { 198, 18, (uint8_t)number } }, 24 };
}

static bool model_has(uint32_t prefix, uint32_t origin)
{
	for (size_t peer = 0; peer < PEERS; peer++) {
		if (model[prefix][peer][0] == origin || model[prefix][peer][1] == origin)
			return true;
	}
	return false;
}

static void on_ended(void *context, const struct prefix *prefix, uint32_t origin, usec_t since)
{
	uint32_t number = prefix->addr.bytes[2];

	assert_false(model_has(number, origin));
	assert_int_equal(since, appeared[number][origin]);
	appeared[number][origin] = 0;
	++*(size_t *)context;
}

static void send_random_route(struct rib_view *rib, struct rng *rng, usec_t now)
{
	/* Few peers, so that origins end often, but on both sides of the 64th. */
	uint32_t peer = 62 + rng_below(rng, 4), number = rng_below(rng, PREFIXES);
	uint32_t kind = rng_below(rng, 100), origin = kind < 50 ? 1 + kind % ORIGINS : 0;
	struct route route = { origin ? ROUTE_ANNOUNCED : ROUTE_WITHDRAWN, .peer_asn = peer,
		               .prefix = prefix_at(number), .path_id = rng_below(rng, PATHS) };

	if (kind >= 98) {
		route.event = ROUTE_PEER_DOWN;
		route.feed_lost = kind == 99;
		for (size_t i = 0; i < PREFIXES && !route.feed_lost; i++)
			memset(model[i][peer], 0, sizeof(model[i][peer]));
	} else {
		model[number][peer][route.path_id] = origin;
	}
	if (origin && !appeared[number][origin])
		appeared[number][origin] = now;
	rib_view_learn(rib, &route, origin, now);
}

static void compare(const struct rib_view *rib)
{
	size_t routed = 0;

	for (uint32_t number = 0; number < PREFIXES; number++) {
		struct prefix prefix = prefix_at(number);
		uint32_t origins[ORIGINS + 1];
		size_t count = 0;

		for (uint32_t origin = 1; origin <= ORIGINS; origin++) {
			bool has = model_has(number, origin);

			assert_int_equal(rib_view_has(rib, &prefix, origin), has);
			assert_int_equal(appeared[number][origin] != 0, has);
			count += has;
		}
		assert_int_equal(rib_view_origins(rib, &prefix, origins, COUNT_OF(origins)), count);
		routed += count > 0;
	}
	assert_int_equal(rib_view_prefix_count(rib), routed);
}

TEST(the_view_agrees_with_a_table_of_every_route)
{
	size_t ended = 0;
	struct rib_view *rib = rib_view_new((struct rib_sink){ on_ended, &ended });
	struct rng rng = { 1 };

	for (uint32_t peer = 0; peer < PEERS; peer++)
		rib_view_learn(rib, &(struct route){ .peer_asn = peer, .prefix = prefix_at(0) }, 0,
		               1);
	for (usec_t now = 1; now <= 10000; now++) {
		send_random_route(rib, &rng, now);
		compare(rib);
	}
	assert_true(ended > 1000);
	rib_view_free(rib);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_view_agrees_with_a_table_of_every_route),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

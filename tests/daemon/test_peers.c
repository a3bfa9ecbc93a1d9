#include <stdlib.h>

#include "base/mem.h"
#include "daemon/peers/distances.h"
#include "daemon/peers/limiter.h"
#include "tests/support/unit.h"

#define OWNER                                                                                      \
	"asn: 64500\n"                                                                             \
	"prefixes: [192.0.2.0/24, {prefix: 198.18.0.0/24, source: 198.18.0.1},"                    \
	" {prefix: 198.18.1.0/24, source: 198.18.1.1}]\n"
#define KEY "11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="

static struct config *load_with_owner(const char *keys, struct error *error)
{
	char *text = xasprintf("%s\n" OWNER, keys);
	struct config *config = config_load(scratch_text("c.yaml", text), error);

	free(text);
	return config;
}

TEST(peers_have_defaults_and_single_overrides)
{
	struct error error;
	struct config *config =
		load_with_owner("peers:\n"
	                        "  - 198.19.0.1\n"
	                        "  - {name: b, address: 198.19.0.2, source: 198.18.1.1, key: " KEY
	                        ",\n     thresholds: {path: 0.5}, preset: Hard}\n",
	                        &error);

	assert_non_null(config);

	const struct peer_config *peers = config->peers->peers;
	assert_string_equal(peers[0].name, "198.19.0.1");
	assert_string_equal(prefix_text(&peers[0].prefix).s, "198.18.0.0/24");
	assert_float_equal(peers[0].thresholds.latency, 1.3, 1e-6);
	assert_false(peers[0].has_key);
	assert_string_equal(prefix_text(&peers[1].prefix).s, "198.18.1.0/24");
	assert_string_equal(public_key_text(&peers[1].key).s, KEY);
	assert_float_equal(peers[1].thresholds.latency, 1.4, 1e-6);
	assert_float_equal(peers[1].thresholds.path, 0.5, 1e-6);
	assert_true(config_can_probe(config, &error));
	config_free(config);
}

TEST(mistakes_are_named)
{
	static const char *const cases[][2] = {
		{ "peers: 2001:db8::1", "c.yaml:1: peer 2001:db8::1 needs a source" },
		{ "peers: {address: 198.19.0.1, source: 198.18.0.9}", "is not the \"source\"" },
		{ "peers: {name: a}", "\"address\" is missing" },
		{ "peers: [198.19.0.1, 198.19.0.1]", "give each its own name" },
		{ "peers: {address: 198.19.0.1, key: }", "the peer's public key" },
		{ "peers: {address: 198.19.0.1, port: 9}", "needs its \"key\"" },
		{ "peers: {address: 198.19.0.1, preset: firm}", "soft, medium or hard" },
		{ "peers: {address: 198.19.0.1, thresholds: {path: 80}}", "from 0 to 1" },
		{ "peers: {address: 198.19.0.1, thresholds: {hops: nan}}", "from 1 to 10" },
		{ "peers: {address: 198.19.0.1, latency: 2}", "belongs under \"thresholds\"" },
		{ "peers: {address: 198.19.0.1, place: [151, -33]}", "[latitude, longitude]" },
		{ "responder: {port: 9000}", "\"key\" is missing" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct error error;

		assert_null(load_with_owner(cases[i][0], &error));
		assert_contains(error.text, cases[i][1]);
	}
}

/* Looks addresses up, and sends nothing. */
static bool find_distances(const char *database, double distances[3], struct error *error)
{
	char *text = xasprintf(
		"data: {geo: \"%s\"}\n"
		"peers:\n"
		"  - {address: 198.19.0.1, place: [40.64, -73.78], source_place: [51.47, -0.45]}\n"
		"  - {address: 81.2.69.142, source_place: [48.86, 2.35]}\n"
		"  - {address: 198.19.0.3, source_place: [48.86, 2.35]}\n",
		database);
	struct config *config = load_with_owner(text, error);

	assert_non_null(config);

	bool ok = distances_find(config, NULL, distances, error);

	config_free(config);
	free(text);
	return ok;
}

TEST(the_configs_places_outlive_a_broken_database)
{
	double distances[3];
	struct error error;

	assert_false(find_distances(scratch_text("geo", "<html>"), distances, &error));
	assert_contains(error.text, "not a MaxMind database");
	assert_float_equal(distances[0], 5540, 5); /* Heathrow to JFK */
	assert_true(distances[1] < 0);
}

TEST(a_city_database_fills_in_the_rest)
{
	char *database = realpath(public_data("ipmap/GeoLite2-City-Test.mmdb"), NULL);
	double distances[3];
	struct error error;

	assert_true(find_distances(database, distances, &error));
	assert_float_equal(distances[1], 342, 3); /* Paris to London */
	assert_true(distances[2] < 0);
	free(database);
}

/* Of 10,000 questions in `span`, which differ in two bytes of their source from `varied` on. */
static unsigned admitted(const char *first, size_t varied, usec_t span)
{
	struct limiter *limiter = xcalloc(1, sizeof(*limiter));
	struct addr source = addr_of(first);
	unsigned count = 0;

	for (uint16_t i = 0; i < 10000; i++) {
		memcpy(source.bytes + varied, &i, sizeof(i));
		count += limiter_admit(limiter, &source, 1000, 20, HOUR + span * i / 10000);
	}
	free(limiter);
	return count;
}

TEST(answers_are_limited_overall_and_by_source)
{
	assert_int_equal(admitted("2001:db8::", 14, 0), 20);
	assert_in_range(admitted("2001:db8::", 14, 10 * SECOND), 219, 220);
	assert_int_equal(admitted("2001:db8::", 6, 0), 1000);
	assert_in_range(admitted("198.18.0.0", 2, 2 * SECOND), 2999, 3000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(peers_have_defaults_and_single_overrides),
		cmocka_unit_test(mistakes_are_named),
		cmocka_unit_test(the_configs_places_outlive_a_broken_database),
		cmocka_unit_test(a_city_database_fills_in_the_rest),
		cmocka_unit_test(answers_are_limited_overall_and_by_source),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

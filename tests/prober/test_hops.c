#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/mem.h"
#include "base/number.h"
#include "ipmap/ipmap.h"
#include "prober/hops.h"
#include "tests/support/unit.h"

#define OWNER 1

/* Each word is a hop: its AS number, * if silent, ? if unmapped, p if unmapped and private. */
static struct traced_path resolve(const char *words, uint32_t target, enum reached_by reached)
{
	struct traced_path traced = { .asn = target, .reached = reached };
	struct hop hops[HOPS_MAX] = { 0 };
	char *copy = xstrdup(words), *rest;
	size_t count = 0;

	for (char *word = strtok_r(copy, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
		struct hop *hop = &hops[count++];

		if (*word != '*')
			hop->addr = addr_of(*word == 'p' ? "10.0.0.1" : "11.0.0.1");
		asn_parse(word, &hop->asn);
	}
	free(copy);
	hops_resolve(hops, count, OWNER, &traced);
	return traced;
}

TEST(hops_collapse_into_a_path)
{
	static const struct {
		const char *hops;
		uint32_t target;
		enum reached_by reached;
		const char *path;
	} cases[] = {
		{ "1 1 2 2 9", 9, REACHED_BY_TRACE, "1 2 9" },
		{ "2 9 3 9", 9, REACHED_BY_TRACE, "1 2 9" },
		{ "2 * ? 2 9", 9, REACHED_BY_TRACE, "1 2 9" },
		{ "2 * ? 3 9", 9, REACHED_BY_TRACE, "1 2 # 3 9" },
		{ "* 1 9", 9, REACHED_BY_TRACE, "1 9" },
		{ "* 9", 9, REACHED_BY_TRACE, "1 # 9" },
		{ "p * p 9", 9, REACHED_BY_TRACE, "1 9" },
		{ "1 p 9", 9, REACHED_BY_TRACE, "1 # 9" },
		{ "? p 9", 9, REACHED_BY_TRACE, "1 # 9" },
		{ "2 3 2 9", 9, REACHED_BY_TRACE, "1 2 3 2 9" },
		{ "2 3 * *", 9, REACHED_BY_PING, "1 2 3 # 9" },
		{ "2 3", 9, REACHED_BY_TCP, "1 2 3 # 9" },
		{ "", 9, REACHED_BY_PING, "1 # 9" },
		{ "2 3", 9, REACHED_NOT, "1 2 3 #" },
		{ "2 * *", 9, REACHED_NOT, "1 2 #" },
		{ "", 9, REACHED_NOT, "1 #" },
		{ "2 9 3", 0, REACHED_BY_TRACE, "1 2 9 3" },
		{ "2 ?", 0, REACHED_BY_TRACE, "1 2 #" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct traced_path traced =
			resolve(cases[i].hops, cases[i].target, cases[i].reached);
		struct aspath expected;

		assert_string_equal(aspath_text(&traced.path).s, cases[i].path);
		assert_true(aspath_parse(cases[i].path, &expected));
		assert_memory_equal(&traced.path, &expected, sizeof(expected));
		assert_int_equal(aspath_has_gap(&expected), strchr(cases[i].path, '#') != NULL);
	}
}

TEST(each_as_keeps_its_first_and_last_ttl)
{
	struct traced_path traced = resolve("p 2 * 2 * 3 *", 9, REACHED_BY_PING);

	assert_string_equal(aspath_text(&traced.path).s, "1 2 # 3 # 9");
	assert_memory_equal(traced.first_ttl, ((uint8_t[]){ 1, 2, 0, 6, 0, 0 }), 6);
	assert_memory_equal(traced.last_ttl, ((uint8_t[]){ 1, 4, 0, 6, 0, 0 }), 6);
}

TEST(the_flags_speak_only_of_gaps_that_remain)
{
	struct traced_path traced = resolve("2 * 2 ? 9", 9, REACHED_BY_TRACE);

	assert_true(traced.has_unmapped_hop && !traced.has_silent_hop);
	traced = resolve("2 ? 2 * 9", 9, REACHED_BY_TRACE);
	assert_true(traced.has_silent_hop && !traced.has_unmapped_hop);
}

TEST(an_overlong_path_keeps_its_start_and_end)
{
	struct traced_path traced =
		resolve("2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20", 20, REACHED_BY_TRACE);

	assert_string_equal(aspath_text(&traced.path).s, "1 2 3 4 5 6 7 8 # 14 15 16 17 18 19 20");
	assert_int_equal(traced.first_ttl[ASPATH_MAX - 1], 19);
	traced = resolve("2 3 4 5 6 7 * 9 10 11 12 13 * 15 16 17 18 19 20", 20, REACHED_BY_TRACE);
	assert_string_equal(aspath_text(&traced.path).s, "1 2 3 4 5 6 7 # 15 16 17 18 19 20");
}

TEST(a_malformed_path_is_refused)
{
	struct aspath path;

	assert_false(aspath_parse("1 x", &path));
	assert_false(aspath_parse("1 0", &path));
	assert_false(aspath_parse("1 4294967296", &path));
	assert_false(aspath_parse("1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17", &path));
}

static struct ipmap *load_routeviews(void)
{
	const char *tables[] = { public_data("ipmap/routeviews-v4.pfx2as.gz"),
		                 public_data("ipmap/routeviews-v6.pfx2as.gz") };
	struct ipmap_builder *builder = ipmap_builder_new();
	struct load_report report;
	struct error error;

	for (size_t i = 0; i < COUNT_OF(tables); i++)
		assert_true(ipmap_add_file(builder, tables[i], &report, &error));
	return ipmap_build(builder);
}

static struct hop hop_at(const struct ipmap *map, const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));
	struct hop hop = { 0 };

	if (text) {
		hop.addr = addr_of(strncmp(text, "::ffff:", 7) == 0 ? text + 7 : text);
		hop.asn = ipmap_lookup(map, &hop.addr);
	}
	return hop;
}

/* Of a RIPE Atlas or scamper record. Returns the count. */
static size_t read_hops(const struct ipmap *map, const json_t *record, struct hop *hops)
{
	const json_t *atlas = json_object_get(record, "result"), *entry;
	const json_t *entries = atlas ? atlas : json_object_get(record, "hops");
	size_t count = 0, i;

	json_array_foreach (entries, i, entry) {
		json_int_t ttl =
			json_integer_value(json_object_get(entry, atlas ? "hop" : "probe_ttl"));

		if (ttl < 1 || ttl > HOPS_MAX)
			continue;
		hops[ttl - 1] =
			atlas ? hop_at(map, json_array_get(json_object_get(entry, "result"), 0),
		                       "from")
			      : hop_at(map, entry, "addr");
		if ((size_t)ttl > count)
			count = (size_t)ttl;
	}
	return count;
}

/* The path must account for every hop: each lies in its AS's span of TTLs, or else in a "#". */
static void expect_faithful(const struct hop *hops, size_t count, const struct traced_path *traced)
{
	const struct aspath *path = &traced->path;
	size_t step = 0;

	for (size_t i = 1; i < path->length; i++) {
		assert_int_not_equal(path->asns[i], path->asns[i - 1]);
		if (path->asns[i - 1] == ASN_GAP)
			assert_int_not_equal(path->asns[i], path->asns[i - 2]);
	}
	for (size_t ttl = 1; ttl <= count; ttl++) {
		const struct hop *hop = &hops[ttl - 1];

		while (step < path->length && traced->last_ttl[step] < ttl)
			step++;
		if (step == path->length)
			assert_int_equal(hop->asn, 0);
		else if (hop->asn)
			assert_int_equal(hop->asn, path->asns[step]);
		else if (ttl < traced->first_ttl[step] && step > 0)
			assert_int_equal(path->asns[step - 1], ASN_GAP);
	}
}

/* Returns the number of traces in the file, and the path of the first. */
static size_t resolve_file(const struct ipmap *map, const char *path, struct aspath *first)
{
	FILE *file = fopen(path, "re");
	size_t traces = 0;

	assert_non_null(file);
	for (json_t *record; (record = json_loadf(file, JSON_DISABLE_EOF_CHECK, NULL));) {
		struct hop hops[HOPS_MAX] = { 0 };
		struct traced_path traced = { .reached = REACHED_BY_TRACE };
		size_t count = read_hops(map, record, hops);

		json_decref(record);
		if (count == 0)
			continue;
		hops_resolve(hops, count, OWNER, &traced);
		expect_faithful(hops, count, &traced);
		if (traces++ == 0)
			*first = traced.path;
	}
	fclose(file);
	return traces;
}

TEST(real_traceroutes_resolve)
{
	const char *atlas = public_data("traces/atlas-pantrace.jsonl");
	const char *scamper = public_data("traces/scamper-warts2json.jsonl");
	struct ipmap *map = load_routeviews();
	struct aspath first = { 0 };

	assert_int_equal(resolve_file(map, atlas, &first), 14);
	assert_string_equal(aspath_text(&first).s, "1 205344 # 50628 #");
	assert_int_equal(resolve_file(map, scamper, &first), 1000);
	assert_string_equal(aspath_text(&first).s, "1 # 1299");
	ipmap_free(map);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(hops_collapse_into_a_path),
		cmocka_unit_test(each_as_keeps_its_first_and_last_ttl),
		cmocka_unit_test(the_flags_speak_only_of_gaps_that_remain),
		cmocka_unit_test(an_overlong_path_keeps_its_start_and_end),
		cmocka_unit_test(a_malformed_path_is_refused),
		cmocka_unit_test(real_traceroutes_resolve),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

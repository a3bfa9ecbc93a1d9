#include <stdlib.h>

#include "base/mem.h"
#include "ipmap/relations.h"
#include "tests/support/unit.h"

TEST(reads_both_serials)
{
	const char *text =
		"# source:topology|BGP\n30|10|-1\n10|20|0|mlp\nAS5;AS10;-1\n30|40|-1|bgp\n"
		"7|7|0\n7|8|2\n";
	struct relations relations = { 0 };
	struct load_report report;
	struct error error;
	uint32_t *asns;

	assert_true(relations_add_file(&relations, scratch_text("rel", text), &report, &error));
	assert_int_equal(relations.count, 4);
	assert_int_equal(relations.links[1].kind, LINK_PEER);
	assert_int_equal(report.skipped, 2);
	assert_contains(report.first_fault.text, "rel:6: AS7 and AS7");
	assert_int_equal(relations_transit(&relations, &asns), 2);
	assert_memory_equal(asns, ((uint32_t[]){ 5, 30 }), 2 * sizeof(*asns));
	free(asns);
	assert_int_equal(relations_neighbors(&relations, 10, &asns), 3);
	assert_memory_equal(asns, ((uint32_t[]){ 5, 20, 30 }), 3 * sizeof(*asns));
	free(asns);

	assert_false(
		relations_add_file(&relations, scratch_text("rel", "1|2|0\n1|3"), &report, &error));
	assert_true(report.cut_off);
	assert_int_equal(relations.count, 4);
	relations_clear(&relations);
}

TEST(public_sets_have_their_known_transit_ases)
{
	static const struct {
		const char *name;
		size_t transit;
	} sets[] = {
		{ "topology/20250901.as-rel.txt.bz2", 12400 },
		{ "topology/20161101.as-rel.txt.bz2", 8422 },
		{ "topology/20071105.as-rel.txt.bz2", 3802 },
	};
	struct relations relations = { 0 };
	struct load_report report;
	struct error error;
	uint32_t *asns;

	for (size_t i = 0; i < COUNT_OF(sets); i++) {
		assert_true(
			relations_add_file(&relations, public_data(sets[i].name), &report, &error));
		assert_int_equal(report.skipped, 0);
		assert_int_equal(relations_transit(&relations, &asns), sets[i].transit);
		free(asns);
		relations_clear(&relations);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_both_serials),
		cmocka_unit_test(public_sets_have_their_known_transit_ases),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

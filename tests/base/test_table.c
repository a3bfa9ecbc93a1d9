#include "base/rng.h"
#include "base/table.h"
#include "tests/support/unit.h"

#define KEYS 500

TEST(agrees_with_a_plain_array)
{
	struct table *table = table_new(sizeof(uint32_t), sizeof(int));
	struct rng rng = { 1 };
	int model[KEYS] = { 0 };
	size_t walked = 0;
	uint32_t key;

	for (int step = 1; step < 50000; step++) {
		key = rng_below(&rng, KEYS);
		const int *found = table_get(table, &key);

		assert_int_equal(found ? *found : 0, model[key]);
		if (rng_below(&rng, 2)) {
			*(int *)table_put(table, &key) = model[key] = step;
		} else {
			assert_int_equal(table_remove(table, &key), model[key] != 0);
			model[key] = 0;
		}
	}
	const int *value;
	for (size_t position = 0; (value = table_next(table, &position, &key)); walked++)
		assert_int_equal(*value, model[key]);
	assert_int_equal(walked, table_count(table));
	table_free(table);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(agrees_with_a_plain_array) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}

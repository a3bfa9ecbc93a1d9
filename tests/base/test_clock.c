#include "base/clock.h"
#include "tests/support/unit.h"

TEST(times_survive_a_round_trip)
{
	usec_t whole = 1203878877 * SECOND, read = 0;

	assert_string_equal(time_text(whole).s, "2008-02-24T18:47:57Z");
	assert_true(time_parse(time_text(whole + 40 * MILLISECOND).s, &read));
	assert_int_equal(read, whole + 40 * MILLISECOND);
	assert_false(time_parse("2008-02-24", &read));
}

TEST(durations_take_units)
{
	usec_t span = 0;

	assert_true(duration_parse("1.5 H", &span));
	assert_string_equal(duration_text(span).s, "1 h 30 min");
	assert_true(duration_parse("30", &span));
	assert_string_equal(duration_text(span).s, "30 s");
	assert_false(duration_parse("-1s", &span));
	assert_false(duration_parse("1e99d", &span));
	assert_false(duration_parse("3 weeks", &span));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(times_survive_a_round_trip),
		cmocka_unit_test(durations_take_units),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

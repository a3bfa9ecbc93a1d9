#include "base/mem.h"
#include "base/utf8.h"
#include "tests/support/unit.h"

TEST(only_malformed_bytes_are_replaced)
{
	struct {
		char text[24];
		const char *repaired;
	} cases[] = {
		{ "a\n\u00e9\u20ac\U0010ffff", "a\n\u00e9\u20ac\U0010ffff" },
		{ "Z\xfcrich", "Z?rich" },
		{ "cut \xe2\x82", "cut ??" },
		{ "\xc0\xaf \xe0\x80\xaf", "?? ???" },
		{ "\xed\xa0\x80 \xf4\x90\x80\x80", "??? ????" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		utf8_repair(cases[i].text);
		assert_string_equal(cases[i].text, cases[i].repaired);
	}
}

TEST(printable_text_has_no_controls)
{
	char text[] = "\x1b[2J\n\x7f\xc2\x9b\u00a3\xff";

	utf8_make_printable(text);
	assert_string_equal(text, "?[2J????\u00a3?");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_malformed_bytes_are_replaced),
		cmocka_unit_test(printable_text_has_no_controls),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

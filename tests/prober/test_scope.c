#include "base/mem.h"
#include "base/rng.h"
#include "prober/scope.h"
#include "tests/support/unit.h"

static bool allows(const char *only, const char *never, const char *address)
{
	struct prefix only_prefix = prefix_of(only ? only : "::/0");
	struct prefix never_prefix = prefix_of(never ? never : "::/0");
	struct scope *scope = scope_new(&only_prefix, only != NULL, &never_prefix, never != NULL);
	struct addr addr = addr_of(address);
	bool allowed = scope_allows(scope, &addr);

	scope_free(scope);
	return allowed;
}

TEST(public_space_is_the_default)
{
	assert_true(allows(NULL, NULL, "11.0.0.1"));
	assert_true(allows(NULL, NULL, "2a00::1"));
	assert_false(allows(NULL, NULL, "10.0.0.1"));
	assert_false(allows(NULL, NULL, "2001:db8::1"));
}

TEST(only_confines_both_families)
{
	assert_true(allows("198.18.0.0/15", NULL, "198.19.255.255"));
	assert_true(allows("198.18.0.7/32", NULL, "198.18.0.7"));
	assert_true(allows("2001:db8:1::/48", NULL, "2001:db8:1::1"));
	assert_false(allows("198.18.0.0/15", NULL, "198.20.0.0"));
	assert_false(allows("198.18.0.0/15", NULL, "2a00::1"));
}

TEST(a_broad_only_names_no_reserved_range)
{
	assert_true(allows("0.0.0.0/0", NULL, "11.0.0.1"));
	assert_false(allows("0.0.0.0/0", NULL, "10.0.0.1"));
	assert_false(allows("10.0.0.0/7", NULL, "10.0.0.1"));
	assert_false(allows("192.0.0.0/2", NULL, "192.168.0.1"));
	assert_false(allows("192.0.0.0/22", NULL, "192.0.2.1"));
	assert_false(allows("::/0", NULL, "fe80::1"));
	assert_false(allows("2001::/16", NULL, "2001:db8::1"));
}

TEST(a_named_range_counts_beside_a_broad_one)
{
	struct prefix only[] = { prefix_of("0.0.0.0/0"), prefix_of("10.1.0.0/16") };
	struct scope *scope = scope_new(only, COUNT_OF(only), NULL, 0);
	struct addr named = addr_of("10.1.0.1"), other = addr_of("10.2.0.1");

	assert_true(scope_allows(scope, &named));
	assert_false(scope_allows(scope, &other));
	assert_false(scope_allows(scope, &(struct addr){ 0 }));
	scope_free(scope);
}

TEST(never_wins)
{
	assert_false(allows("198.18.0.0/24", "198.18.0.0/15", "198.18.0.1"));
	assert_false(allows(NULL, "11.0.0.0/8", "11.0.0.1"));
}

static struct addr random_addr(struct rng *rng)
{
	uint32_t bits = rng_below(rng, 1 << 17);

	return (struct addr){ FAMILY_V4, { 198, 18 + (bits >> 16), bits >> 8 & 255, bits & 255 } };
}

TEST(a_long_nested_never_agrees_with_a_scan)
{
	struct prefix never[2000], only = prefix_of("198.18.0.0/15");
	struct rng rng = { 1 };

	for (size_t i = 0; i < COUNT_OF(never); i++) {
		struct addr addr = random_addr(&rng);

		never[i] = prefix_make(&addr, 24 + rng_below(&rng, 9));
	}

	struct scope *scope = scope_new(&only, 1, never, COUNT_OF(never));
	for (int round = 0; round < 1000; round++) {
		struct addr addr = random_addr(&rng);
		bool listed = false;

		for (size_t i = 0; i < COUNT_OF(never); i++)
			listed |= prefix_contains(&never[i], &addr);
		assert_int_equal(scope_allows(scope, &addr), !listed);
	}
	scope_free(scope);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(public_space_is_the_default),
		cmocka_unit_test(only_confines_both_families),
		cmocka_unit_test(a_broad_only_names_no_reserved_range),
		cmocka_unit_test(a_named_range_counts_beside_a_broad_one),
		cmocka_unit_test(never_wins),
		cmocka_unit_test(a_long_nested_never_agrees_with_a_scan),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

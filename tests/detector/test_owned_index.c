#include "base/mem.h"
#include "base/rng.h"
#include "detector/owned_index.h"
#include "tests/support/unit.h"

/* Few bits vary, so that many prefixes nest. */
static struct prefix random_prefix(struct rng *rng, unsigned shortest)
{
	enum family family = rng_below(rng, 2) ? FAMILY_V4 : FAMILY_V6;
	uint8_t bytes[16];

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = rng_next(rng) & 0x91;

	struct addr addr = addr_from_bytes(family, bytes);

	return prefix_make(&addr, shortest + rng_below(rng, family_bits(family) + 1 - shortest));
}

TEST(it_agrees_with_a_search_of_every_entry)
{
	struct rng rng = { 1 };
	struct owned_prefix owned[200];

	for (unsigned shortest = 0; shortest <= 24; shortest += 3) {
		for (size_t i = 0; i < COUNT_OF(owned); i++)
			owned[i].prefix = random_prefix(&rng, shortest);

		struct owned_index *index = owned_index_new(owned, COUNT_OF(owned));

		for (unsigned round = 0; round < 2000; round++) {
			struct prefix route = random_prefix(&rng, 0);
			const struct owned_prefix *found = owned_index_find(index, &route);
			int longest = -1;

			for (size_t i = 0; i < COUNT_OF(owned); i++) {
				if (owned[i].prefix.length > longest &&
				    prefix_covers(&owned[i].prefix, &route))
					longest = owned[i].prefix.length;
			}
			assert_int_equal(found ? found->prefix.length : -1, longest);
			assert_true(!found || prefix_covers(&found->prefix, &route));
		}
		owned_index_free(index);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(it_agrees_with_a_search_of_every_entry),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "ipmap/registry/pair_set.h"

#include <stdlib.h>

#include "base/mem.h"

void pair_set_clear(struct pair_set *set)
{
	free(set->pairs);
	*set = (struct pair_set){ 0 };
}

void pair_set_add(struct pair_set *set, uint32_t from, uint32_t to)
{
	*ARRAY_APPEND(set->pairs, set->count) = (struct pair){ from, to };
}

static uint64_t rank(const struct pair *pair)
{
	return (uint64_t)pair->from << 32 | pair->to;
}

static int compare_pairs(const void *a, const void *b)
{
	return (rank(a) > rank(b)) - (rank(a) < rank(b));
}

void pair_set_finish(struct pair_set *set)
{
	size_t kept = 0;

	array_sort(set->pairs, set->count, sizeof(*set->pairs), compare_pairs);
	for (size_t i = 0; i < set->count; i++) {
		if (kept == 0 || rank(&set->pairs[kept - 1]) != rank(&set->pairs[i]))
			set->pairs[kept++] = set->pairs[i];
	}
	set->count = kept;
}

/* The first pair from that number that is not below the given one, or NULL. */
static const struct pair *seek(const struct pair_set *set, struct pair wanted)
{
	size_t low = 0, high = set->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (rank(&set->pairs[middle]) < rank(&wanted))
			low = middle + 1;
		else
			high = middle;
	}
	return low < set->count && set->pairs[low].from == wanted.from ? &set->pairs[low] : NULL;
}

bool pair_set_has(const struct pair_set *set, uint32_t from, uint32_t to)
{
	const struct pair *pair = seek(set, (struct pair){ from, to });

	return pair && pair->to == to;
}

const struct pair *pair_set_first(const struct pair_set *set, uint32_t from)
{
	return seek(set, (struct pair){ from, 0 });
}

const struct pair *pair_set_next(const struct pair_set *set, const struct pair *pair)
{
	return pair + 1 < set->pairs + set->count && pair[1].from == pair->from ? pair + 1 : NULL;
}

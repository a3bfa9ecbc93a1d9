#include "prober/scope.h"

#include <stdlib.h>

#include "base/mem.h"

/* Sorted and disjoint, so that one binary search finds the only prefix that can match. */
struct prefix_set {
	struct prefix *prefixes;
	size_t count;
};

struct scope {
	struct prefix_set only, never;
	struct prefix_set named; /* the entries of `only` that lie within reserved space */
};

static void set_add(struct prefix_set *set, const struct prefix *prefix)
{
	*ARRAY_APPEND(set->prefixes, set->count) = *prefix;
}

static void set_finish(struct prefix_set *set)
{
	size_t kept = 0;

	array_sort(set->prefixes, set->count, sizeof(*set->prefixes), prefix_compare);
	for (size_t i = 0; i < set->count; i++) {
		if (kept == 0 || !prefix_covers(&set->prefixes[kept - 1], &set->prefixes[i]))
			set->prefixes[kept++] = set->prefixes[i];
	}
	set->count = kept;
}

static int compare_to_range(const void *addr, const void *range)
{
	const struct prefix *prefix = range;

	return prefix_contains(prefix, addr) ? 0 : addr_compare(addr, &prefix->addr);
}

static bool set_contains(const struct prefix_set *set, const struct addr *addr)
{
	return set->count > 0 &&
	       bsearch(addr, set->prefixes, set->count, sizeof(*set->prefixes), compare_to_range);
}

/*
 * Reserved ranges are few and far apart, so a prefix that reaches beyond them has a sixteenth that
 * starts in public space.
 */
static bool lies_in_reserved_space(const struct prefix *prefix)
{
	for (unsigned sixteenth = 0; sixteenth < 16; sixteenth++) {
		struct prefix part = *prefix;

		for (unsigned bit = 8; bit && part.length < family_bits(part.addr.family); bit /= 2)
			part = prefix_half(&part, sixteenth & bit);
		if (!addr_is_reserved(&part.addr))
			return false;
	}
	return true;
}

struct scope *scope_new(const struct prefix *only, size_t only_count, const struct prefix *never,
                        size_t never_count)
{
	struct scope *scope = xcalloc(1, sizeof(*scope));

	for (size_t i = 0; i < only_count; i++) {
		set_add(&scope->only, &only[i]);
		if (lies_in_reserved_space(&only[i]))
			set_add(&scope->named, &only[i]);
	}
	for (size_t i = 0; i < never_count; i++)
		set_add(&scope->never, &never[i]);
	set_finish(&scope->only);
	set_finish(&scope->named);
	set_finish(&scope->never);
	return scope;
}

void scope_free(struct scope *scope)
{
	if (!scope)
		return;
	free(scope->only.prefixes);
	free(scope->named.prefixes);
	free(scope->never.prefixes);
	free(scope);
}

bool scope_allows(const struct scope *scope, const struct addr *addr)
{
	if (addr->family == FAMILY_NONE || set_contains(&scope->never, addr))
		return false;
	if (set_contains(&scope->named, addr))
		return true;
	if (scope->only.count > 0 && !set_contains(&scope->only, addr))
		return false;
	return !addr_is_reserved(addr);
}

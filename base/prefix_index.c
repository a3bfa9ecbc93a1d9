/*
 * A sorted array takes a third of a trie's memory. In it, whatever covers a prefix also covers the
 * last entry that sorts no later than the prefix, so one binary search and a climb find them all.
 */
#include "base/prefix_index.h"

#include <stdlib.h>

#include "base/mem.h"

void prefix_index_clear(struct prefix_index *index)
{
	free(index->entries);
	*index = (struct prefix_index){ 0 };
}

void prefix_index_add(struct prefix_index *index, const struct prefix *prefix, uint32_t value)
{
	*ARRAY_APPEND(index->entries, index->count) =
		(struct prefix_entry){ .prefix = *prefix, .value = value };
}

void prefix_index_add_span(struct prefix_index *index, enum family family, struct span span,
                           uint32_t value, const struct prefix_index *scope)
{
	for (;;) {
		struct prefix block = span_first_prefix(span, family);
		struct point last = span_of_prefix(&block).last;

		if (scope_admits(scope, &block))
			prefix_index_add(index, &block, value);
		if (!point_less(last, span.last))
			return;
		span.first = point_next(last);
	}
}

static int compare_entries(const void *first, const void *second)
{
	const struct prefix_entry *a = first, *b = second;
	int order = prefix_compare(&a->prefix, &b->prefix);

	return order ? order : (a->value > b->value) - (a->value < b->value);
}

/* Places count from 1 here, so that 0 can say that there is none. */
static size_t climb(const struct prefix_index *index, size_t place, const struct prefix *prefix)
{
	while (place > 0 && !prefix_covers(&index->entries[place - 1].prefix, prefix))
		place = index->entries[place - 1].above;
	return place;
}

void prefix_index_finish(struct prefix_index *index)
{
	struct prefix_entry *entries = index->entries;
	size_t kept = 0;

	array_sort(entries, index->count, sizeof(*entries), compare_entries);
	for (size_t i = 0; i < index->count; i++) {
		if (kept > 0 && compare_entries(&entries[kept - 1], &entries[i]) == 0)
			continue;
		entries[kept] = entries[i];
		entries[kept].above = (uint32_t)climb(index, kept, &entries[kept].prefix);
		kept++;
	}
	index->entries = xreallocarray(entries, kept, sizeof(*entries));
	index->count = kept;
}

/* How many entries sort no later than the prefix. */
static size_t count_up_to(const struct prefix_index *index, const struct prefix *prefix)
{
	size_t low = 0, high = index->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (prefix_compare(&index->entries[middle].prefix, prefix) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static const struct prefix_entry *entry_at(const struct prefix_index *index, size_t place)
{
	return place > 0 ? &index->entries[place - 1] : NULL;
}

const struct prefix_entry *prefix_index_covering(const struct prefix_index *index,
                                                 const struct prefix *prefix)
{
	if (!index->entries)
		return NULL;
	return entry_at(index, climb(index, count_up_to(index, prefix), prefix));
}

const struct prefix_entry *prefix_index_above(const struct prefix_index *index,
                                              const struct prefix_entry *entry)
{
	return entry_at(index, entry->above);
}

const struct prefix_entry *prefix_index_within(const struct prefix_index *index,
                                               const struct prefix *prefix, size_t *count)
{
	size_t first = count_up_to(index, prefix);

	*count = 0;
	if (first == index->count || !prefix_covers(prefix, &index->entries[first].prefix))
		return NULL;

	struct addr last = point_addr(span_of_prefix(prefix).last, prefix->addr.family);
	struct prefix last_host = prefix_make(&last, family_bits(last.family));

	*count = count_up_to(index, &last_host) - first;
	return &index->entries[first];
}

bool scope_admits(const struct prefix_index *scope, const struct prefix *prefix)
{
	size_t count;

	return !scope || prefix_index_covering(scope, prefix) ||
	       prefix_index_within(scope, prefix, &count);
}

bool prefix_index_tiles(const struct prefix_index *index, const struct prefix *prefix,
                        entry_test *passes, void *context)
{
	size_t count;
	const struct prefix_entry *entries = prefix_index_within(index, prefix, &count);
	struct span left = span_of_prefix(prefix);

	for (size_t i = 0; i < count; i++) {
		struct span tile = span_of_prefix(&entries[i].prefix);

		if (point_less(left.first, tile.first))
			return false;
		if (point_less(tile.last, left.first) || !passes(context, &entries[i]))
			continue;
		if (point_equal(tile.last, left.last))
			return true;
		left.first = point_next(tile.last);
	}
	return false;
}

#include "detector/owned_index.h"

#include <stdlib.h>

#include "base/mem.h"

/* Nearly all routes are strangers, and are turned away by a bitmap of their first bits. */
#define BUCKET_BITS 20
#define BUCKETS     (UINT32_C(1) << BUCKET_BITS)
/* Leading IPv6 bits that hardly vary, and are left out of the bucket. */
#define V6_SKIPPED 4

struct entry {
	struct prefix prefix; /* first, for prefix_compare */
	const struct owned_prefix *owned;
	const struct entry *parent; /* the next less specific one */
};

struct owned_index {
	struct entry *entries; /* sorted */
	size_t count;
	uint8_t occupied[2][BUCKETS / 8];
};

static unsigned bucket_length(const struct prefix *prefix)
{
	return prefix->addr.family == FAMILY_V6 ? BUCKET_BITS + V6_SKIPPED : BUCKET_BITS;
}

static uint32_t bucket_of(const struct prefix *prefix)
{
	const uint8_t *bytes = prefix->addr.bytes;
	uint32_t first = (uint32_t)bytes[0] << 16 | (uint32_t)bytes[1] << 8 | bytes[2];

	return (first >> (24 - bucket_length(prefix))) % BUCKETS;
}

static void occupy(struct owned_index *index, const struct prefix *prefix)
{
	uint8_t *bits = index->occupied[prefix->addr.family == FAMILY_V6];
	unsigned length = bucket_length(prefix);
	uint32_t span = prefix->length < length ? UINT32_C(1) << (length - prefix->length) : 1;
	uint32_t first = bucket_of(prefix);

	for (uint32_t bucket = first; bucket < first + span && bucket < BUCKETS; bucket++)
		bits[bucket / 8] |= 1 << bucket % 8;
}

static const struct entry *nearest_cover(const struct entry *entry, const struct prefix *prefix)
{
	while (entry && !prefix_covers(&entry->prefix, prefix))
		entry = entry->parent;
	return entry;
}

struct owned_index *owned_index_new(const struct owned_prefix *prefixes, size_t count)
{
	struct owned_index *index = xcalloc(1, sizeof(*index));
	struct entry *entries = xcalloc(count, sizeof(*entries));

	for (size_t i = 0; i < count; i++) {
		entries[i] = (struct entry){ .prefix = prefixes[i].prefix, .owned = &prefixes[i] };
		occupy(index, &prefixes[i].prefix);
	}
	array_sort(entries, count, sizeof(*entries), prefix_compare);
	for (size_t i = 1; i < count; i++)
		entries[i].parent = nearest_cover(&entries[i - 1], &entries[i].prefix);
	index->entries = entries;
	index->count = count;
	return index;
}

void owned_index_free(struct owned_index *index)
{
	if (!index)
		return;
	free(index->entries);
	free(index);
}

const struct owned_prefix *owned_index_find(const struct owned_index *index,
                                            const struct prefix *prefix)
{
	const uint8_t *bits = index->occupied[prefix->addr.family == FAMILY_V6];
	uint32_t bucket = bucket_of(prefix);
	size_t low = 0, high = index->count;
	const struct entry *cover;

	if (!(bits[bucket / 8] & 1 << bucket % 8))
		return NULL;
	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (prefix_compare(&index->entries[middle].prefix, prefix) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	/* Any cover is the last entry that sorts no later than the prefix, or encloses that one. */
	cover = nearest_cover(low > 0 ? &index->entries[low - 1] : NULL, prefix);
	return cover ? cover->owned : NULL;
}

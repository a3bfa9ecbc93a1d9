#include "ipmap/registry/origin_index.h"

#include "ipmap/origins.h"
#include "ipmap/registry/quota.h"

struct reading {
	struct prefix_index *index;
	const struct prefix_index *scope;
	size_t entries_before;
	struct origin_entry last; /* a RIB repeats a prefix for each peer */
};

static void add_entry(void *context, const struct origin_entry *entry)
{
	struct reading *reading = context;
	struct origin_entry *last = &reading->last;

	if (reading->index->count - reading->entries_before > QUOTA_ENTRIES)
		return;
	if (last->family != entry->family || !point_equal(last->span.first, entry->span.first) ||
	    !point_equal(last->span.last, entry->span.last))
		*last = (struct origin_entry){ .family = entry->family, .span = entry->span };
	for (size_t i = 0; i < entry->asn_count; i++) {
		size_t known = last->asn_count;

		origin_entry_add(last, entry->asns[i]);
		if (last->asn_count > known)
			prefix_index_add_span(reading->index, entry->family, entry->span,
			                      entry->asns[i], reading->scope);
	}
}

bool origin_index_add_file(struct prefix_index *index, const char *path,
                           const struct prefix_index *scope, struct load_report *report,
                           struct error *error)
{
	struct reading reading = { .index = index, .scope = scope, .entries_before = index->count };

	return origins_read(path, &(struct origin_sink){ .entry = add_entry, .context = &reading },
	                    report, error) &&
	       quota_check(index->count - reading.entries_before, path, error);
}

#include "ipmap/announced.h"

#include <stdlib.h>

#include "base/mem.h"
#include "base/number.h"
#include "ipmap/origins.h"

/* A RIB gives the origins of a prefix in a row, one for each peer, so such runs are joined. */
struct search {
	struct announced *found;
	uint32_t asn;
	struct origin_entry run;
	bool run_is_ours;
};

static void add_other(struct announced_prefix *to, uint32_t asn)
{
	for (size_t i = 0; i < to->other_count; i++) {
		if (to->other_origins[i] == asn)
			return;
	}
	*ARRAY_APPEND(to->other_origins, to->other_count) = asn;
	array_sort(to->other_origins, to->other_count, sizeof(asn), asn_compare);
}

static void end_run(struct search *search)
{
	const struct origin_entry *run = &search->run;
	struct span rest = run->span;

	for (bool more = search->run_is_ours; more;) {
		struct announced_prefix *added =
			ARRAY_APPEND(search->found->prefixes, search->found->count);

		added->prefix = span_first_prefix(rest, run->family);
		for (size_t i = 0; i < run->asn_count; i++) {
			if (run->asns[i] != search->asn)
				add_other(added, run->asns[i]);
		}
		struct point last = span_of_prefix(&added->prefix).last;
		more = point_less(last, rest.last);
		rest.first = point_next(last);
	}
	search->run_is_ours = false;
}

static void take_entry(void *context, const struct origin_entry *entry)
{
	struct search *search = context;
	struct origin_entry *run = &search->run;

	if (entry->family != run->family ||
	    memcmp(&entry->span, &run->span, sizeof(run->span)) != 0) {
		end_run(search);
		run->family = entry->family;
		run->span = entry->span;
		run->asn_count = 0;
	}
	for (size_t i = 0; i < entry->asn_count; i++) {
		origin_entry_add(run, entry->asns[i]);
		search->run_is_ours |= entry->asns[i] == search->asn;
	}
}

static int compare_announced(const void *a, const void *b)
{
	return prefix_compare(&((const struct announced_prefix *)a)->prefix,
	                      &((const struct announced_prefix *)b)->prefix);
}

static void sort_and_join(struct announced *announced)
{
	struct announced_prefix *all = announced->prefixes;
	size_t kept = 0;

	array_sort(all, announced->count, sizeof(*all), compare_announced);
	for (size_t i = 0; i < announced->count; i++) {
		if (kept == 0 || !prefix_equal(&all[kept - 1].prefix, &all[i].prefix)) {
			all[kept++] = all[i];
			continue;
		}
		for (size_t j = 0; j < all[i].other_count; j++)
			add_other(&all[kept - 1], all[i].other_origins[j]);
		free(all[i].other_origins);
	}
	announced->count = kept;
}

static void shorten(struct announced *announced, size_t count)
{
	while (announced->count > count)
		free(announced->prefixes[--announced->count].other_origins);
}

bool announced_add_file(struct announced *announced, uint32_t asn, const char *path,
                        struct relations *links, struct load_report *report, struct error *error)
{
	struct search search = { .found = announced, .asn = asn };
	struct origin_sink sink = { take_entry, &search, links };
	size_t count_before = announced->count;
	bool ok = origins_read(path, &sink, report, error);

	end_run(&search);
	if (!ok && !report->cut_off)
		shorten(announced, count_before);
	sort_and_join(announced);
	return ok;
}

void announced_clear(struct announced *announced)
{
	shorten(announced, 0);
	free(announced->prefixes);
	announced->prefixes = NULL;
}

#include "detector/cut.h"

#include <stdlib.h>

#include "base/mem.h"
#include "base/table.h"

bool cut_find(const struct aspath *known, const struct aspath *present, struct cut *cut)
{
	if (present->length < 2 || present->asns[present->length - 1] != ASN_GAP)
		return false;
	*cut = (struct cut){ .from = present->asns[present->length - 2], .to = ASN_ANY };
	for (uint32_t i = 0; i + 1 < known->length; i++) {
		if (known->asns[i] == cut->from)
			cut->to = known->asns[i + 1];
	}
	return true;
}

/*
 * For the lower bound, uncertain cuts that start at one AS are the same cut. For the upper bound,
 * each is a cut of its own.
 */
struct cut_set {
	struct table *members; /* struct cut -> uint32_t, with every uncertain end as ASN_GAP */
	struct cut_counts counts;
};

struct cut_set *cut_set_new(void)
{
	struct cut_set *set = xcalloc(1, sizeof(*set));

	set->members = table_new(sizeof(struct cut), sizeof(uint32_t));
	return set;
}

void cut_set_free(struct cut_set *set)
{
	if (!set)
		return;
	table_free(set->members);
	free(set);
}

static void change(struct cut_set *set, struct cut cut, int by)
{
	if (cut.to == ASN_ANY)
		cut.to = ASN_GAP;

	uint32_t *members = table_put(set->members, &cut);
	int distinct = (*members + by > 0) - (*members > 0);

	*members += by;
	set->counts.unreachable += by;
	set->counts.lower += distinct;
	set->counts.upper += cut.to == ASN_GAP ? by : distinct;
	if (*members == 0)
		table_remove(set->members, &cut);
}

void cut_set_add(struct cut_set *set, struct cut cut)
{
	change(set, cut, 1);
}

void cut_set_remove(struct cut_set *set, struct cut cut)
{
	change(set, cut, -1);
}

struct cut_counts cut_set_counts(const struct cut_set *set)
{
	return set->counts;
}

#include "prober/hops.h"

/* An AS, or a "#" with what it hides. */
struct step {
	uint32_t asn;
	uint8_t first_ttl, last_ttl;
	bool has_silent_hop, has_unmapped_hop;
};

struct steps {
	struct step at[1 + HOPS_MAX + 2]; /* the owner, the hops, and "# asn" */
	size_t count;
};

/* Merges the step into the last one where both are the same AS, or both gaps. */
static void add_step(struct steps *steps, struct step step)
{
	struct step *last = &steps->at[steps->count - 1];

	if (last->asn == ASN_GAP && steps->count > 1 && last[-1].asn == step.asn) {
		steps->count--;
		last--;
	}
	if (last->asn != step.asn) {
		steps->at[steps->count++] = step;
		return;
	}
	if (last->first_ttl == 0)
		last->first_ttl = step.first_ttl;
	if (step.last_ttl != 0)
		last->last_ttl = step.last_ttl;
	last->has_silent_hop |= step.has_silent_hop;
	last->has_unmapped_hop |= step.has_unmapped_hop;
}

/* True if a hop is in the target AS. */
static bool add_hops(struct steps *steps, const struct hop *hops, size_t count, uint32_t target)
{
	bool at_home = true;

	for (size_t i = 0; i < count; i++) {
		uint8_t ttl = (uint8_t)(i + 1);

		if (hops[i].addr.family == FAMILY_NONE) {
			add_step(steps, (struct step){ .has_silent_hop = true });
			continue;
		}
		at_home = at_home && hops[i].asn == 0 && addr_is_reserved(&hops[i].addr);

		uint32_t asn = at_home ? steps->at[0].asn : hops[i].asn;
		if (asn == 0) {
			add_step(steps, (struct step){ .has_unmapped_hop = true });
			continue;
		}
		add_step(steps, (struct step){ .asn = asn, .first_ttl = ttl, .last_ttl = ttl });
		if (asn == target)
			return true;
	}
	return false;
}

static void drop_middle(struct steps *steps)
{
	const size_t head = ASPATH_MAX / 2, tail = ASPATH_MAX - head - 1;
	size_t count = steps->count;

	steps->count = head;
	add_step(steps, (struct step){ .asn = ASN_GAP });
	for (size_t i = count - tail; i < count; i++)
		add_step(steps, steps->at[i]);
}

static void fill_path(const struct steps *steps, struct traced_path *traced)
{
	traced->path.length = (uint32_t)steps->count;
	traced->has_silent_hop = traced->has_unmapped_hop = false;
	for (size_t i = 0; i < ASPATH_MAX; i++) {
		struct step step = i < steps->count ? steps->at[i] : (struct step){ 0 };

		traced->path.asns[i] = step.asn;
		traced->first_ttl[i] = step.first_ttl;
		traced->last_ttl[i] = step.last_ttl;
		traced->has_silent_hop |= step.has_silent_hop;
		traced->has_unmapped_hop |= step.has_unmapped_hop;
	}
}

void hops_resolve(const struct hop *hops, size_t count, uint32_t own_asn,
                  struct traced_path *traced)
{
	struct steps steps = { .at = { { .asn = own_asn } }, .count = 1 };

	if (!add_hops(&steps, hops, count < HOPS_MAX ? count : HOPS_MAX, traced->asn)) {
		if (traced->reached == REACHED_NOT) {
			add_step(&steps, (struct step){ .asn = ASN_GAP });
		} else if (traced->asn != 0) {
			add_step(&steps, (struct step){ .asn = ASN_GAP });
			add_step(&steps, (struct step){ .asn = traced->asn });
		}
	}
	if (steps.count > ASPATH_MAX)
		drop_middle(&steps);
	fill_path(&steps, traced);
}

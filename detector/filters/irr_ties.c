/*
 * Ties in the IRR that only someone with the victim's passwords could have made (Schlamp, figure
 * 3). Rule (e), a route object of the origin, is found with the other route objects.
 */
#include <stdio.h>

#include "detector/filters/inquiry.h"
#include "ipmap/registry/irr.h"

/* A maintainer that `a` and `b` both have among those links, or HANDLE_NONE. */
static uint32_t shared_maintainer(const struct irr *irr, const struct pair_set *links, uint32_t a,
                                  uint32_t b)
{
	for (const struct pair *link = pair_set_first(links, a); link;
	     link = pair_set_next(links, link)) {
		if (pair_set_has(links, b, link->to) && irr_maintainer_tells(irr, link->to))
			return link->to;
	}
	return HANDLE_NONE;
}

/* Ties an organisation, which `whose` names the owner of, to one of the origin's. */
static bool match_org(struct inquiry *inquiry, uint32_t org, const char *whose, enum filter same,
                      enum filter same_maintainer)
{
	const struct irr *irr = inquiry->data->irr;

	if (pair_set_has(&irr->as_orgs, inquiry->origin, org)) {
		inquiry_match(inquiry, same,
		              "In the IRR, %s and AS%u belong to one organisation, %s.", whose,
		              inquiry->origin, handles_name(&irr->handles, org));
		return true;
	}
	for (const struct pair *own = pair_set_first(&irr->as_orgs, inquiry->origin); own;
	     own = pair_set_next(&irr->as_orgs, own)) {
		uint32_t maintainer = shared_maintainer(irr, &irr->org_maintainers, org, own->to);

		if (maintainer == HANDLE_NONE)
			continue;
		inquiry_match(
			inquiry, same_maintainer,
			"In the IRR, the organisations of %s and AS%u have one maintainer, %s.",
			whose, inquiry->origin, handles_name(&irr->handles, maintainer));
		return true;
	}
	return false;
}

static void tell_maintainer(struct inquiry *inquiry, enum filter filter, const char *whose,
                            uint32_t maintainer)
{
	inquiry_match(inquiry, filter, "In the IRR, %s and AS%u have one maintainer, %s.", whose,
	              inquiry->origin, handles_name(&inquiry->data->irr->handles, maintainer));
}

/* Rules (a) to (d). */
static bool match_victim(struct inquiry *inquiry, uint32_t victim)
{
	const struct irr *irr = inquiry->data->irr;
	uint32_t maintainer = shared_maintainer(irr, &irr->as_maintainers, victim, inquiry->origin);
	char whose[64];

	snprintf(whose, sizeof(whose), "the covering prefix's origin AS%u", victim);
	if (pair_set_has(&irr->imports, victim, inquiry->origin)) {
		inquiry_match(inquiry, FILTER_IMPORT, "In the IRR, %s imports routes from AS%u.",
		              whose, inquiry->origin);
		return true;
	}
	if (maintainer != HANDLE_NONE) {
		tell_maintainer(inquiry, FILTER_AS_MAINTAINER, whose, maintainer);
		return true;
	}
	for (const struct pair *org = pair_set_first(&irr->as_orgs, victim); org;
	     org = pair_set_next(&irr->as_orgs, org)) {
		if (match_org(inquiry, org->to, whose, FILTER_AS_ORG, FILTER_AS_ORG_MAINTAINER))
			return true;
	}
	return false;
}

/* Rules (f) to (h). They show who holds the addresses, so they need no victim. */
static void match_inetnums(struct inquiry *inquiry)
{
	static const char whose[] = "an inetnum that holds the prefix";
	const struct irr *irr = inquiry->data->irr;
	const struct prefix *prefix = &inquiry->query->prefix;
	const struct prefix_entry *entry;

	for (entry = prefix_index_covering(&irr->inetnum_maintainers, prefix); entry;
	     entry = prefix_index_above(&irr->inetnum_maintainers, entry)) {
		if (pair_set_has(&irr->as_maintainers, inquiry->origin, entry->value) &&
		    irr_maintainer_tells(irr, entry->value)) {
			tell_maintainer(inquiry, FILTER_INETNUM_MAINTAINER, whose, entry->value);
			return;
		}
	}
	entry = prefix_index_covering(&irr->inetnum_orgs, prefix);
	while (entry && !match_org(inquiry, entry->value, whose, FILTER_INETNUM_ORG,
	                           FILTER_INETNUM_ORG_MAINTAINER))
		entry = prefix_index_above(&irr->inetnum_orgs, entry);
}

void ask_irr_ties(struct inquiry *inquiry)
{
	if (!inquiry->data->irr)
		return;
	for (size_t i = 0; i < inquiry->victim_count; i++) {
		if (match_victim(inquiry, inquiry->victims[i]))
			break;
	}
	match_inetnums(inquiry);
}

/* The filters that rest on what the RIRs have delegated, or certified through RPKI. */
#include "detector/filters/inquiry.h"
#include "ipmap/registry/delegations.h"
#include "ipmap/registry/irr.h"
#include "ipmap/registry/vrp_set.h"

/* Veenman, figure 5.3. */
static void ask_holder_of_route_objects(struct inquiry *inquiry, uint32_t holder)
{
	const struct delegations *delegations = inquiry->data->delegations;
	const struct prefix_index *routes = &inquiry->data->irr->routes;

	for (const struct prefix_entry *route =
	             prefix_index_covering(routes, &inquiry->query->prefix);
	     route; route = prefix_index_above(routes, route)) {
		if (route->value == inquiry->origin ||
		    delegations_asn_holder(delegations, route->value) != holder)
			continue;
		inquiry_match(
			inquiry, FILTER_RIR_ROUTE_HOLDER,
			"A route object gives %s to AS%u, which has the same RIR holder (%s) as AS%u.",
			prefix_text(&route->prefix).s, route->value,
			delegations_holder_name(delegations, holder), inquiry->origin);
		return;
	}
}

void ask_rir(struct inquiry *inquiry)
{
	const struct delegations *delegations = inquiry->data->delegations;
	uint32_t holder =
		delegations ? delegations_asn_holder(delegations, inquiry->origin) : HOLDER_UNKNOWN;

	if (!holder_is_someone(holder))
		return;
	if (delegations_prefix_holder(delegations, &inquiry->query->prefix) == holder)
		inquiry_match(inquiry, FILTER_RIR_HOLDER,
		              "%s and AS%u have the same RIR holder (%s).", inquiry->name.s,
		              inquiry->origin, delegations_holder_name(delegations, holder));
	if (inquiry->data->irr)
		ask_holder_of_route_objects(inquiry, holder);
}

static void tell_valid(struct inquiry *inquiry, const struct vrp *vrp)
{
	inquiry->answer->rpki = RPKI_VALID;
	inquiry_match(inquiry, FILTER_RPKI, "RPKI valid: a ROA lets AS%u originate %s up to /%u%s.",
	              vrp->asn, prefix_text(&vrp->prefix).s, vrp->max_length,
	              inquiry->query->doubt == PATH_UNDOUBTED
	                      ? ""
	                      : ", but RPKI does not check the path");
}

static void tell_invalid(struct inquiry *inquiry, const struct vrp *vrp)
{
	struct addr_text covering = prefix_text(&vrp->prefix);

	inquiry->answer->rpki = RPKI_INVALID;
	if (vrp->asn == 0)
		inquiry_say(inquiry,
		            "RPKI invalid: a ROA for AS0 says that %s is not to be routed.",
		            covering.s);
	else if (vrp->asn == inquiry->origin)
		inquiry_say(inquiry, "RPKI invalid: the ROA lets AS%u originate %s only up to /%u.",
		            vrp->asn, covering.s, vrp->max_length);
	else
		inquiry_say(inquiry,
		            "RPKI invalid: the ROA for %s names AS%u, and none names this origin.",
		            covering.s, vrp->asn);
}

void ask_rpki(struct inquiry *inquiry)
{
	const struct vrp_set *vrps = inquiry->data->vrps;
	const struct prefix *prefix = &inquiry->query->prefix;
	struct vrp vrp, nearest = { 0 };
	size_t position = 0;

	/* The owner's own route inside the owner's AS has no origin yet. */
	if (!vrps || inquiry->query->path.count == 0)
		return;
	while (vrp_set_next_covering(vrps, prefix, &position, &vrp)) {
		if (vrp_matches(&vrp, prefix, inquiry->origin)) {
			tell_valid(inquiry, &vrp);
			return;
		}
		if (nearest.asn == 0 ||
		    (vrp.asn != 0 && vrp.asn == inquiry->origin &&
		     (nearest.asn != vrp.asn || nearest.max_length < vrp.max_length)))
			nearest = vrp;
	}
	if (position > 0) {
		tell_invalid(inquiry, &nearest);
		return;
	}
	inquiry->answer->rpki = RPKI_NOT_FOUND;
	inquiry_say(inquiry, "RPKI not found: no ROA covers %s.", inquiry->name.s);
}

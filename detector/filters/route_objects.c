/* The ten ways in which route objects can match a route (Veenman, section 5.5). */
#include "detector/filters/inquiry.h"
#include "ipmap/registry/irr.h"

/* How the origin of a route object stands to the route. */
enum tie {
	TIE_DIRECT,
	TIE_UPSTREAM,
	TIE_LINK,
	TIE_COUNT,
};

enum reach {
	REACH_EXACT,
	REACH_GENERAL,
	REACH_SPECIFIC,
	REACH_COUNT,
};

static const enum filter filters[TIE_COUNT][REACH_COUNT] = {
	{ FILTER_EXACT_DIRECT, FILTER_GENERAL_DIRECT, FILTER_SPECIFIC_DIRECT },
	{ FILTER_EXACT_UPSTREAM, FILTER_GENERAL_UPSTREAM, FILTER_SPECIFIC_UPSTREAM },
	{ FILTER_EXACT_LINK, FILTER_GENERAL_LINK, FILTER_SPECIFIC_LINK },
};

static const char *const tie_words[TIE_COUNT] = { "the origin", "which is upstream on the path",
	                                          "a customer of the origin" };

struct search {
	const struct inquiry *inquiry;
	enum tie tie; /* TIE_COUNT for any */
	uint32_t example;
};

static bool is_tied(const struct inquiry *inquiry, enum tie tie, uint32_t registered)
{
	const struct pair_set *customers = inquiry->data->customers;

	if (tie == TIE_DIRECT)
		return registered == inquiry->origin;
	if (tie == TIE_UPSTREAM)
		return inquiry_is_upstream(inquiry, registered);
	return customers && pair_set_has(customers, inquiry->origin, registered);
}

static bool passes(void *context, const struct prefix_entry *route)
{
	struct search *search = context;

	for (enum tie tie = 0; tie < TIE_COUNT; tie++) {
		if ((search->tie == tie || search->tie == TIE_COUNT) &&
		    is_tied(search->inquiry, tie, route->value)) {
			search->example = route->value;
			return true;
		}
	}
	return false;
}

static bool match_covering(struct inquiry *inquiry, enum tie tie, const struct prefix_entry *route)
{
	while (route && !is_tied(inquiry, tie, route->value))
		route = prefix_index_above(&inquiry->data->irr->routes, route);
	if (!route)
		return false;

	bool exact = route->prefix.length == inquiry->query->prefix.length;
	enum filter filter = filters[tie][exact ? REACH_EXACT : REACH_GENERAL];

	inquiry_match(inquiry, filter, "A route object gives %s to AS%u, %s (%s match).",
	              prefix_text(&route->prefix).s, route->value, tie_words[tie],
	              filter_name(filter));
	if (tie == TIE_DIRECT && inquiry->victim_count > 0)
		inquiry->answer->matches |= 1U << FILTER_ROUTE_ORIGIN;
	return true;
}

static bool is_tiled(struct search *search)
{
	const struct inquiry *inquiry = search->inquiry;

	return prefix_index_tiles(&inquiry->data->irr->routes, &inquiry->query->prefix, passes,
	                          search);
}

static bool match_specific(struct inquiry *inquiry, enum tie tie)
{
	struct search search = { inquiry, tie, 0 };
	enum filter filter = filters[tie][REACH_SPECIFIC];

	if (!is_tiled(&search))
		return false;
	inquiry_match(inquiry, filter,
	              "Route objects cover every part of %s, such as one of AS%u, %s (%s match).",
	              inquiry->name.s, search.example, tie_words[tie], filter_name(filter));
	return true;
}

void ask_route_objects(struct inquiry *inquiry)
{
	if (!inquiry->data->irr)
		return;

	const struct prefix_entry *nearest =
		prefix_index_covering(&inquiry->data->irr->routes, &inquiry->query->prefix);
	/* If all ties together leave a gap, so does each alone. */
	bool tiled = is_tiled(&(struct search){ inquiry, TIE_COUNT, 0 });

	for (enum tie tie = 0; tie < TIE_COUNT; tie++) {
		if (match_covering(inquiry, tie, nearest) ||
		    (tiled && match_specific(inquiry, tie)))
			return;
	}
	if (tiled)
		inquiry_match(
			inquiry, FILTER_SPECIFIC_MIXED,
			"Route objects of the origin, its upstreams or its customers together cover "
			"every part of %s (specific-mixed match).",
			inquiry->name.s);
	else if (nearest)
		inquiry_say(inquiry, "The nearest route object gives %s to AS%u instead.",
		            prefix_text(&nearest->prefix).s, nearest->value);
}

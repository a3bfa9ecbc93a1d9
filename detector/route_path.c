#include "detector/route_path.h"

#include <stdio.h>

/* At 11 characters each, these fit a route_path_text. */
#define SHOWN_MAX 13

static void read_segment(struct route_path *path, const struct path_segment *segment)
{
	bool is_set = segment->type == SEGMENT_SET;
	size_t start = path->count, count = start;

	for (size_t i = segment->count; i-- > 0 && count < ROUTE_PATH_MAX;) {
		uint32_t asn = segment->asns[i];

		if (count > 0 && path->asns[count - 1] == asn)
			continue;
		if (!is_set || !asns_hold(path->asns + start, count - start, asn))
			path->asns[count++] = asn;
	}
	path->count = (uint8_t)count;
	path->has_set |= is_set;
	if (start == 0 && count > 0)
		path->origin_count = is_set ? path->count : 1;
}

void route_path_read(struct route_path *path, const struct bgp_path *source)
{
	path->count = path->origin_count = 0;
	path->has_set = path->confederated = false;
	for (size_t i = source->count; i-- > 0;) {
		const struct path_segment *segment = &source->segments[i];

		if (segment->type == SEGMENT_SET || segment->type == SEGMENT_SEQUENCE)
			read_segment(path, segment);
		else
			path->confederated = true;
	}
}

bool route_path_has_loop(const struct route_path *path)
{
	for (size_t i = 2; i < path->count; i++) {
		if (asns_hold(path->asns, i - 1, path->asns[i]))
			return true;
	}
	return false;
}

struct route_path_text route_path_text(const struct route_path *path)
{
	struct route_path_text text = { "" };
	size_t shown = path->count < SHOWN_MAX ? path->count : SHOWN_MAX;
	size_t set = path->origin_count > 1 ? path->origin_count : 0;
	int used = snprintf(text.s, sizeof(text.s), "%s", shown < path->count ? "... " : "");

	for (size_t i = shown; i-- > 0;) {
		bool opens = i < set && (i + 1 == set || i + 1 == shown);
		const char *after = i < set ? (i ? "," : "}") : (i ? " " : "");

		used += snprintf(text.s + used, sizeof(text.s) - (size_t)used, "%s%u%s",
		                 opens ? "{" : "", path->asns[i], after);
	}
	return text;
}

#include <stdio.h>
#include <strings.h>

#include "base/mem.h"
#include "base/number.h"
#include "daemon/config_fields.h"

/* ADDRESS:PORT, with an IPv6 address in brackets. */
static bool endpoint_parse(const char *text, struct addr *addr, uint16_t *port)
{
	const char *colon = strrchr(text, ':');
	struct addr_text host;
	uint64_t number;

	if (!colon || !number_parse(colon + 1, UINT16_MAX, &number) || number == 0)
		return false;

	bool bracketed = text[0] == '[' && colon[-1] == ']';

	snprintf(host.s, sizeof(host.s), "%.*s", (int)(colon - text) - 2 * bracketed,
	         text + bracketed);
	*port = (uint16_t)number;
	return addr_parse(host.s, addr) && bracketed == (addr->family == FAMILY_V6);
}

static bool read_bmp(struct reader *r, const struct field *field, const struct node *node,
                     void *target)
{
	struct config_feed *feed = target;

	return endpoint_parse(node->text, &feed->address, &feed->port) ||
	       reader_expected(r, field, node,
	                       "an address and port such as 192.0.2.1:11019 or \"[::]:11019\"");
}

static bool read_ris_live(struct reader *r, const struct field *field, const struct node *node,
                          void *target)
{
	if (strncasecmp(node->text, "ws", 2) == 0)
		return reader_fail(r, node->line,
		                   "ris-live reads the HTTP stream, not WebSocket; use %s",
		                   RIS_LIVE_URL);
	return read_url(r, field, node, target);
}

#define AT(member) .offset = offsetof(struct config_feed, member)

/* The first three are in the order of enum config_feed_kind. */
static const struct field feed_fields[] = {
	{ "ris-live", read_ris_live, AT(location) },
	{ "bmp", read_bmp, .offset = 0 },
	{ "exabgp", read_path, AT(location) },
	{ "routers", read_prefix_list, AT(routers) },
	{ "stall", read_duration, AT(stall), .least = SECOND, .most = 7 * DAY },
	{ "own", read_flag, AT(own) },
	{ 0 },
};

static bool read_feed(struct reader *r, const struct field *field, const struct node *node,
                      void *target)
{
	struct config_feed *feed = target;
	unsigned kinds = 0;

	if (node->type == NODE_MAP && !read_fields(r, field->name, node, feed_fields, feed))
		return false;
	for (enum config_feed_kind kind = CONFIG_RIS_LIVE; kind <= CONFIG_EXABGP; kind++) {
		if (node_get(node, feed_fields[kind].name)) {
			feed->kind = kind;
			kinds++;
		}
	}
	if (kinds != 1)
		return reader_fail(r, node->line,
		                   "start each feed with one of \"- ris-live: URL\", "
		                   "\"- bmp: ADDRESS:PORT\" and \"- exabgp: PATH\"");
	if (feed->kind == CONFIG_BMP && feed->routers.count == 0)
		return reader_fail(r, node->line,
		                   "a bmp feed accepts only the routers it lists; "
		                   "add a line such as routers: [192.0.2.1]");
	if (feed->kind != CONFIG_BMP && node_get(node, "routers"))
		return reader_fail(r, node->line, "only a bmp feed has routers; remove the key");
	if (!node_get(node, "own"))
		feed->own = feed->kind != CONFIG_RIS_LIVE;
	feed->line = node->line;
	return true;
}

static bool same_feed(const struct config_feed *a, const struct config_feed *b)
{
	if (a->kind != b->kind)
		return false;
	if (a->kind == CONFIG_BMP)
		return a->port == b->port && addr_equal(&a->address, &b->address);
	return strcmp(a->location, b->location) == 0;
}

bool read_feeds(struct reader *r, const struct field *field, const struct node *node, void *target)
{
	struct config_feeds *list = target;

	list->feeds = read_list(r, field, node, read_feed, sizeof(*list->feeds), &list->count);
	if (!list->feeds)
		return false;
	if (list->count > CONFIG_MOST_FEEDS)
		return reader_fail(r, node->line, "more than %d feeds", CONFIG_MOST_FEEDS);
	for (size_t i = 0; i < list->count; i++) {
		for (size_t k = 0; k < i; k++) {
			if (same_feed(&list->feeds[i], &list->feeds[k]))
				return reader_fail(
					r, list->feeds[i].line,
					"this feed is already given on line %u; keep one",
					list->feeds[k].line);
		}
	}
	return true;
}

/* /api/paths: the vPath of one address family. */
#include <stdlib.h>

#include "daemon/web/query.h"

/* Written as it goes: as a tree of JSON values, a whole vPath would take ten times the memory. */
static void add_path(struct evbuffer *bytes, const struct traced_path *traced)
{
	evbuffer_add_printf(bytes, "{\"asn\":%u,\"path\":[", traced->asn);
	for (uint32_t i = 0; i < traced->path.length; i++)
		evbuffer_add_printf(bytes, "%s%u", i > 0 ? "," : "", traced->path.asns[i]);
	evbuffer_add_printf(bytes, "]}");
}

static struct answer list_paths(struct store *store, const void *family)
{
	struct traced_path *paths;
	size_t count, listed = 0;
	struct error error;

	if (!store_load_paths(store, *(const enum family *)family, &paths, &count, &error))
		return query_failure(&error);

	struct answer answer = answer_new(HTTP_OK, JSON_TYPE);

	evbuffer_add_printf(answer.bytes, "[");
	for (size_t i = 0; i < count; i++) {
		if (paths[i].reached == REACHED_NOT)
			continue;
		if (listed++ > 0)
			evbuffer_add_printf(answer.bytes, ",");
		add_path(answer.bytes, &paths[i]);
	}
	evbuffer_add_printf(answer.bytes, "]\n");
	free(paths);
	return answer;
}

void api_paths(const struct call *call)
{
	const char *text = evhttp_find_header(&call->parameters, "family");
	enum family family = text && strcmp(text, "6") == 0 ? FAMILY_V6 : FAMILY_V4;

	if (text && family == FAMILY_V4 && strcmp(text, "4") != 0)
		answer_send(call->request, answer_error(HTTP_BADREQUEST, "family must be 4 or 6"));
	else
		query_long(call, list_paths, &family, sizeof(family));
}

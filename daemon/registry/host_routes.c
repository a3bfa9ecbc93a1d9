#include "daemon/registry/host_routes.h"

#include <stdlib.h>

#include "base/mem.h"
#include "base/table.h"
#include "detector/held_routes.h"

struct host_route {
	uint32_t peer_asn;
	usec_t since;
	struct route_path path;
};

struct host_routes {
	struct table *routes; /* struct route_key to struct host_route */
	bool overflowed;
};

struct host_routes *host_routes_new(void)
{
	struct host_routes *known = xcalloc(1, sizeof(*known));

	known->routes = table_new(sizeof(struct route_key), sizeof(struct host_route));
	return known;
}

void host_routes_free(struct host_routes *known)
{
	if (!known)
		return;
	table_free(known->routes);
	free(known);
}

static bool leads_to_a_host(const struct tls_config *config, const struct prefix *prefix)
{
	for (size_t i = 0; i < config->host_count; i++) {
		if (prefix_contains(prefix, &config->hosts[i].endpoint.address))
			return true;
	}
	return false;
}

static void forget_session(struct host_routes *known, const struct session_key *session)
{
	struct route_key key, *gone = NULL;
	size_t count = 0;

	for (size_t at = 0; table_next(known->routes, &at, &key);) {
		if (key.session.view == session->view &&
		    addr_equal(&key.session.peer, &session->peer))
			*ARRAY_APPEND(gone, count) = key;
	}
	for (size_t i = 0; i < count; i++)
		table_remove(known->routes, &gone[i]);
	free(gone);
}

static void announce(struct host_routes *known, const struct route_key *key,
                     const struct route *route, usec_t now)
{
	struct route_path path;

	if (table_count(known->routes) >= HOST_ROUTES_MOST && !table_get(known->routes, key)) {
		known->overflowed = true;
		return;
	}
	route_path_read(&path, &route->path);

	struct host_route *kept = table_put(known->routes, key);

	if (!kept->since || kept->path.count != path.count ||
	    memcmp(kept->path.asns, path.asns, path.count * sizeof(path.asns[0])) != 0)
		*kept = (struct host_route){ route->peer_asn, now, path };
}

void host_routes_hear(struct host_routes *known, const struct tls_config *config,
                      const struct route *route, usec_t now)
{
	struct route_key key = { .session = { .view = route->view, .peer = route->peer },
		                 .path_id = route->path_id,
		                 .prefix = route->prefix };

	if (route->event == ROUTE_PEER_STATE)
		return;
	if (route->event == ROUTE_PEER_DOWN)
		forget_session(known, &key.session);
	else if (route->event != ROUTE_WITHDRAWN && leads_to_a_host(config, &route->prefix))
		announce(known, &key, route, now);
	else
		table_remove(known->routes, &key);
}

static bool is_the_odd_one(const struct prefix *prefix, const struct route_path *path,
                           const struct route_evidence *odd)
{
	if (!prefix_equal(prefix, &odd->route))
		return false;
	return odd->hijacker ? asns_hold(path->asns, path->count, odd->hijacker)
	                     : odd->class != CLASS_EXACT;
}

usec_t host_routes_followed(const struct host_routes *known, uint32_t asn, const struct addr *host,
                            const struct route_evidence *odd)
{
	const struct host_route *route;
	struct route_key key;
	usec_t since = 0;

	if (known->overflowed)
		return 0;
	for (size_t at = 0; (route = table_next(known->routes, &at, &key));) {
		if (route->peer_asn != asn || key.prefix.length < odd->route.length ||
		    !prefix_contains(&key.prefix, host))
			continue;
		if (!is_the_odd_one(&key.prefix, &route->path, odd))
			return 0;
		if (!since || route->since < since)
			since = route->since;
	}
	return since;
}

bool host_routes_are_odd(const struct host_routes *known, const struct addr *host,
                         const struct owned_prefix *owned)
{
	const struct host_route *route;
	struct route_key key;

	for (size_t at = 0; (route = table_next(known->routes, &at, &key));) {
		if (!prefix_contains(&key.prefix, host) ||
		    !prefix_covers(&owned->prefix, &key.prefix))
			continue;
		for (size_t i = 0; i < route->path.origin_count; i++) {
			if (!asns_hold(owned->origins.asns, owned->origins.count,
			               route->path.asns[i]))
				return true;
		}
	}
	return false;
}

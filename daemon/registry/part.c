#include "daemon/parts.h"
#include "daemon/registry/registry.h"

static void *open_part(struct core *core, struct store *store, struct error *error)
{
	(void)store, (void)error;
	return core;
}

static void close_part(void *part)
{
	(void)part;
}

const struct part registry_part = { .open = open_part, .close = close_part };

bool registry_would_invalidate(const struct core *core, const struct prefix *prefix,
                               uint32_t origin, struct error *why)
{
	(void)core, (void)prefix, (void)origin, (void)why;
	return false;
}

#include "daemon/parts.h"

static void *open_part(struct core *core, struct store *store, struct error *error)
{
	(void)store, (void)error;
	return core;
}

static void close_part(void *part)
{
	(void)part;
}

const struct part service_part = { .open = open_part, .close = close_part };

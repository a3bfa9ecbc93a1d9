/* Bounds the memory that one file can take. A reader stops adding once it is over its quota. */
#pragma once

#include <stddef.h>

#include "base/error.h"

/* Prefixes, blocks of ASes and ties that are kept. The RPKI has under a million. */
#define QUOTA_ENTRIES 8000000

/* `added` counts the entries of this file. */
static inline bool quota_check(size_t added, const char *path, struct error *error)
{
	return added <= QUOTA_ENTRIES ||
	       error_set(error, "%s: the file holds more than %d entries", path, QUOTA_ENTRIES);
}

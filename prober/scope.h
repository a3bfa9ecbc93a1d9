/* Where probes may go. */
#pragma once

#include <stddef.h>

#include "base/addr.h"

struct scope;

/* Copies the lists. */
struct scope *scope_new(const struct prefix *only, size_t only_count, const struct prefix *never,
                        size_t never_count);
void scope_free(struct scope *);
/* `never` wins over `only`. Reserved addresses are allowed only where `only` names their range. */
bool scope_allows(const struct scope *, const struct addr *);

/*
 * The net effect of old updates. They are read twice: first noted, then delivered only where no
 * later line undoes them, so that a hijack that ended last week does not wake anyone again.
 */
#pragma once

#include "bgp/route.h"

struct backlog;

struct backlog *backlog_new(void);
void backlog_free(struct backlog *);

void backlog_note(struct backlog *, const struct route *, uint64_t line);
bool backlog_is_undone(const struct backlog *, const struct route *, uint64_t line);

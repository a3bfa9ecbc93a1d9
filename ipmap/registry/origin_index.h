/* The prefixes of a routing table, each with its origins. */
#pragma once

#include "base/prefix_index.h"
#include "ipmap/report.h"

/* Adds what the scope admits of any file that origins_read knows, with the origin as the value. */
bool origin_index_add_file(struct prefix_index *, const char *path,
                           const struct prefix_index *scope, struct load_report *, struct error *);

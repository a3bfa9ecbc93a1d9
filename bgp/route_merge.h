/* Several files of recorded BGP, read as one stream in order of time. */
#pragma once

#include "bgp/route_file.h"

/*
 * The files may come in any order and overlap; the routes of each keep their order. A file that
 * cannot be read to its end is logged, the others are still read, and the result is false.
 */
bool route_merge_read(char *const *paths, size_t count, const struct route_sink *,
                      struct route_file_counts *);

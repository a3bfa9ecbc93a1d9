/* Finds the newest of a series of files that carry their date in their name. */
#pragma once

#include "base/fetch.h"

/*
 * The URL to download, which the caller frees; NULL on failure.
 *
 * A star in the path stands for a date: a digit, then digits, dots, dashes and underscores. It is
 * filled from the listing of its folder. A URL that names a "pfx2as-creation.log" of CAIDA's yields
 * the last file in that log. Any other URL is returned as it is, and no request is made.
 */
char *fetch_newest(struct fetcher *, const char *url, struct error *);

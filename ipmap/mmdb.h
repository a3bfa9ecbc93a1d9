/* Opens a MaxMind DB file, packed or not. */
#pragma once

#include <maxminddb.h>

#include "base/input.h"

/* Consumes nothing. Only a hint: the format's own mark is at the end of the file. */
bool mmdb_recognise(struct input *);
/* The database outlives the input, and is closed with MMDB_close. */
bool mmdb_open(struct input *, MMDB_s *, struct error *);

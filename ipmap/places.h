/* Where on Earth an address is, by a MaxMind city database. */
#pragma once

#include "base/addr.h"
#include "base/error.h"

struct places;

struct place {
	bool known;
	double latitude, longitude; /* degrees north and east */
};

/* The file may be packed. NULL on failure. */
struct places *places_open(const char *path, struct error *);
void places_close(struct places *);
/* The nodes of its search tree. */
size_t places_size(const struct places *);
struct place places_find(const struct places *, const struct addr *);

/* Not known unless both are in range. */
struct place place_at(double latitude, double longitude);
/* Along the great circle. */
double place_distance_km(const struct place *, const struct place *);

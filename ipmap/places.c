#include "ipmap/places.h"

#include <math.h>
#include <stdlib.h>

#include "base/mem.h"
#include "ipmap/mmdb.h"

#define EARTH_RADIUS_KM 6371.0

struct places {
	MMDB_s db;
};

struct places *places_open(const char *path, struct error *error)
{
	struct input *input = input_open(path, error);
	struct places *places = xcalloc(1, sizeof(*places));

	if (!input || !mmdb_open(input, &places->db, error)) {
		free(places);
		places = NULL;
	}
	input_close(input);
	return places;
}

void places_close(struct places *places)
{
	if (places)
		MMDB_close(&places->db);
	free(places);
}

size_t places_size(const struct places *places)
{
	return places->db.metadata.node_count;
}

/* NAN if the entry has none. */
static double coordinate(MMDB_entry_s *entry, const char *name)
{
	MMDB_entry_data_s data;

	if (MMDB_get_value(entry, &data, "location", name, NULL) != MMDB_SUCCESS || !data.has_data)
		return NAN;
	if (data.type == MMDB_DATA_TYPE_FLOAT)
		return data.float_value;
	return data.type == MMDB_DATA_TYPE_DOUBLE ? data.double_value : NAN;
}

struct place places_find(const struct places *places, const struct addr *addr)
{
	int text_fault, db_fault;
	MMDB_lookup_result_s found =
		MMDB_lookup_string(&places->db, addr_text(addr).s, &text_fault, &db_fault);

	if (text_fault || db_fault != MMDB_SUCCESS || !found.found_entry)
		return (struct place){ 0 };
	return place_at(coordinate(&found.entry, "latitude"),
	                coordinate(&found.entry, "longitude"));
}

struct place place_at(double latitude, double longitude)
{
	return (struct place){ fabs(latitude) <= 90 && fabs(longitude) <= 180, latitude,
		               longitude };
}

static double radians(double degrees)
{
	return degrees * M_PI / 180;
}

static double haversine(double degrees)
{
	return pow(sin(radians(degrees) / 2), 2);
}

double place_distance_km(const struct place *a, const struct place *b)
{
	double across = cos(radians(a->latitude)) * cos(radians(b->latitude));
	double h = haversine(b->latitude - a->latitude) +
	           across * haversine(b->longitude - a->longitude);

	return 2 * EARTH_RADIUS_KM * asin(sqrt(fmin(h, 1)));
}

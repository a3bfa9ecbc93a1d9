/* Drivers give any bytes to one parser, and abort if it breaks a promise. None uses the network. */
#pragma once

#include "base/addr.h"
#include "base/cursor.h"
#include "ipmap/report.h"

struct seeds {
	struct cursor *items;
	size_t count;
};

struct driver {
	const char *name;
	/* The bytes fill their allocation. True if the parser made something of them. */
	bool (*run)(struct cursor bytes);
	/* Adds the seeds that are not text; may be NULL. The rest are in seeds/NAME/. */
	void (*add_seeds)(struct seeds *);
};

#define DRIVER_COUNT 16

extern const struct driver *const drivers[DRIVER_COUNT];

/* The caller frees `items`; their bytes last until exit. */
struct seeds driver_seeds(const struct driver *);
void seeds_add_hex(struct seeds *, const char *text);
void seeds_add_rib(struct seeds *);

#define REQUIRE(condition) ((condition) ? (void)0 : driver_fail(#condition, __FILE__, __LINE__))
_Noreturn void driver_fail(const char *condition, const char *file, int line);

/* The path of a file with these bytes, until the next call. Beside it is one named "secret". */
const char *driver_file(struct cursor bytes);
/* Returns `ok`, having required that a refusal says why. */
bool explained(bool ok, const struct error *);
void require_sound_prefix(const struct prefix *);

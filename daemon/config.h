/* The config file, checked and with its defaults filled in. Once loaded it never changes. */
#pragma once

#include "base/clock.h"
#include "base/error.h"
#include "detector/owned.h"

struct config_prefix {
	struct owned_prefix owned;
	struct addr source;                  /* FAMILY_NONE: only BGP is watched */
	const struct config_prefix *control; /* chosen or configured; NULL if it has none */
	unsigned line;
};

/* Each an URL, or a path made absolute. */
struct location_list {
	char **locations;
	size_t count;
};

struct prefix_list {
	struct prefix *prefixes;
	size_t count;
};

struct config_data {
	struct location_list ipmap, relationships, hitlists, ixp;
	usec_t refresh; /* how often they are read anew */
};

struct config_probing {
	uint32_t rate, burst;
	struct prefix_list only, never;
	char *contact, *interface; /* may be NULL */
	uint32_t mark;
	usec_t refresh; /* how often each AS's live IPs are tested anew */
};

struct config_detection {
	uint32_t threshold;
	usec_t hold;
};

struct config {
	char *path;
	uint32_t asn;
	char *state;
	char *user; /* NULL for the default */
	struct config_prefix *prefixes;
	size_t prefix_count;
	struct config_data data;
	struct config_probing probing;
	struct config_detection detection;
};

/* NULL on failure, with an error such as: cutwatch.yaml:12: unknown key "sorce"; did you mean
 * "source"? */
struct config *config_load(const char *path, struct error *);
void config_free(struct config *);

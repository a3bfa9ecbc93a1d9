/* What an RPKI validator has found: validated ROA payloads (VRPs) and ASPAs. Fill, finish, ask. */
#pragma once

#include "base/clock.h"
#include "base/prefix_index.h"
#include "ipmap/report.h"

#define ANCHORS_MOST     32 /* further trust anchors are counted with the last */
#define ANCHOR_NAME_SIZE 48

struct vrp {
	struct prefix prefix;
	uint8_t max_length;
	uint32_t asn;
	const char *anchor; /* "" if unknown, as over RTR; vrp_set_add also takes NULL */
	usec_t expires;     /* wall clock; 0 if unknown */
};

struct anchor_count {
	char name[ANCHOR_NAME_SIZE];
	size_t vrps;
};

/* Starts zeroed. It counts every record given, also repeats and those out of scope. */
struct vrp_summary {
	usec_t built; /* wall clock; of several files the oldest; 0 if none says */
	size_t vrps, aspas;
	struct anchor_count anchors[ANCHORS_MOST];
	size_t anchor_count;
};

/* RFC 6811, section 2. */
enum roa_validity {
	ROA_NOT_FOUND,
	ROA_VALID,
	ROA_INVALID,
};

enum aspa_hop {
	ASPA_NO_ATTESTATION,
	ASPA_PROVIDER,
	ASPA_NOT_PROVIDER,
};

struct vrp_set;

/* Keeps only the VRPs that the scope admits, which it borrows until vrp_set_finish. */
struct vrp_set *vrp_set_new(const struct prefix_index *scope);
void vrp_set_free(struct vrp_set *);

/* False, and nothing is added, if the maximum length does not fit the prefix. */
bool vrp_set_add(struct vrp_set *, const struct vrp *);
/* Joins what is already known of the customer. No providers, or AS 0, says that it has none. */
void vrp_set_add_aspa(struct vrp_set *, uint32_t customer, const uint32_t *providers, size_t count);
/* Keeps the oldest time given. */
void vrp_set_note_built(struct vrp_set *, usec_t built);
/*
 * JSON or CSV of rpki-client, Routinator or the RIPE validator. `summary` receives the figures of
 * this file alone. If it fails, some records may have been added.
 */
bool vrp_set_add_file(struct vrp_set *, const char *path, struct vrp_summary *summary,
                      struct load_report *, struct error *);
void vrp_set_finish(struct vrp_set *);

/* A path that ends in an AS_SET has origin 0, which matches nothing. Expiry is not looked at. */
enum roa_validity vrp_set_validate(const struct vrp_set *, const struct prefix *, uint32_t origin);
/* Walks the VRPs that equal or cover the prefix, the most specific first, from *position = 0. */
bool vrp_set_next_covering(const struct vrp_set *, const struct prefix *, size_t *position,
                           struct vrp *);
/* The same for the VRPs that are more specific than the prefix, in order. */
bool vrp_set_next_within(const struct vrp_set *, const struct prefix *, size_t *position,
                         struct vrp *);
enum aspa_hop vrp_set_hop(const struct vrp_set *, uint32_t customer, uint32_t provider);

bool vrp_matches(const struct vrp *covering, const struct prefix *, uint32_t origin);

/* Adds to the count of a trust anchor, and returns its place in the list. */
size_t vrp_summary_count(struct vrp_summary *, const char *anchor, size_t vrps);
/* True, saying which, if the whole or a trust anchor of some size has lost over half its VRPs. */
bool vrp_summary_collapsed(const struct vrp_summary *last_good, const struct vrp_summary *now,
                           struct error *why);

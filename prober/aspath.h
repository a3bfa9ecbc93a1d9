/* AS-level forward paths, as iSPY section 4.1 defines them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/addr.h"
#include "base/clock.h"

#define ASPATH_MAX 16
/* "#": one or more hops that are silent or unmapped. */
#define ASN_GAP 0

/* Starts with the owner's AS. Entries past `length` are zero, so paths can be compared as bytes. */
struct aspath {
	uint32_t length;
	uint32_t asns[ASPATH_MAX];
};

enum reached_by {
	REACHED_NOT,
	REACHED_BY_TRACE,
	REACHED_BY_PING,
	REACHED_BY_TCP,
};

/* The outcome of tracing to one AS. */
struct traced_path {
	struct aspath path;
	/* For each AS of the path, its first and last hop that answered; 0 if none did. */
	uint8_t first_ttl[ASPATH_MAX], last_ttl[ASPATH_MAX];
	uint32_t asn;
	struct addr destination;
	uint8_t method;                        /* enum probe_method */
	uint8_t reached;                       /* enum reached_by */
	bool has_silent_hop, has_unmapped_hop; /* inside a "#" */
};

struct aspath_text {
	char s[ASPATH_MAX * 11 + 1];
};

/* "64500 64501 # 64510" */
struct aspath_text aspath_text(const struct aspath *);
bool aspath_parse(const char *text, struct aspath *);
bool aspath_has_gap(const struct aspath *);

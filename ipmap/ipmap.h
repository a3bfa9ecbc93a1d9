/* Which AS an address belongs to. Once built it never changes, so threads may share it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/addr.h"
#include "base/error.h"

struct ipmap;
struct ipmap_builder;

/* What reading one file came to. */
struct load_report {
	const char *format;
	size_t entries;
	size_t skipped;
	struct error first_fault; /* of the skipped lines: file, line and cause */
};

struct ipmap_builder *ipmap_builder_new(void);
void ipmap_builder_free(struct ipmap_builder *);
/* Where files disagree, the one added first wins. A file that fails adds nothing. */
bool ipmap_add_file(struct ipmap_builder *, const char *path, struct load_report *, struct error *);
/* Exchange LANs, which are unmapped whatever the tables say. */
bool ipmap_add_exchanges(struct ipmap_builder *, const char *path, struct load_report *,
                         struct error *);
/* One entry, ranking above every file. */
void ipmap_add_prefix(struct ipmap_builder *, const struct prefix *, uint32_t asn);
/* Frees the builder. */
struct ipmap *ipmap_build(struct ipmap_builder *);

void ipmap_free(struct ipmap *);
/* 0 if unmapped: unknown, private, on an exchange LAN, or announced by several origins. */
uint32_t ipmap_lookup(const struct ipmap *, const struct addr *);

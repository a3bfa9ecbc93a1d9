/* Which AS an address belongs to. Once built it never changes, so threads may share it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/addr.h"
#include "ipmap/relations.h"
#include "ipmap/report.h"

struct ipmap;
struct ipmap_builder;

/* A prefix, the part of one between its more-specifics, or a range of a table. */
struct ipmap_range {
	struct addr first, last;
	uint32_t asn;
};

struct ipmap_builder *ipmap_builder_new(void);
void ipmap_builder_free(struct ipmap_builder *);
/* From now on, the links in the AS paths of each RIB are added to `links`, which is borrowed. */
void ipmap_collect_links(struct ipmap_builder *, struct relations *links);
/*
 * From now on, a cut-off file adds what could be read: ipmap_add_file is then true, yet sets the
 * error and the report's `cut_off`.
 */
void ipmap_keep_cut_off(struct ipmap_builder *);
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
/* The range that holds the address. False if it is unmapped. */
bool ipmap_find(const struct ipmap *, const struct addr *, struct ipmap_range *);
/* Walks the mapped ranges in the order of addr_compare, from *position = 0 until false. */
bool ipmap_next(const struct ipmap *, size_t *position, struct ipmap_range *);

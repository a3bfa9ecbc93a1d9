/* Addresses worth testing in each transit AS. Once built it never changes. */
#pragma once

#include "ipmap/ipmap.h"
#include "prober/live_ip.h"
#include "prober/scope.h"

#define CANDIDATES_PER_AS 16

struct candidates;

/*
 * Starts with the network address plus one of the ASes' prefixes. Borrows the map and the scope
 * until candidates_finish; an address is kept only if it maps to one of the ASes and is in scope.
 */
struct candidates *candidates_new(const struct ipmap *, const struct scope *, const uint32_t *asns,
                                  size_t count);
void candidates_free(struct candidates *);

/* A hitlist, a web or DNS server's log, or a pcap file, told from the content. What was
 * read before a failure stays. */
bool candidates_add_file(struct candidates *, const char *path, struct load_report *,
                         struct error *);
void candidates_add(struct candidates *, const struct addr *, enum ip_origin);
void candidates_finish(struct candidates *);

/* At most CANDIDATES_PER_AS, best first and in different prefixes where possible. Returns the
 * count. */
size_t candidates_of(const struct candidates *, uint32_t asn, enum family,
                     const struct candidate **);

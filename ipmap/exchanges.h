/* The LANs of Internet exchanges: PeeringDB's ixpfx answer, or a prefix on each line. */
#pragma once

#include "base/addr.h"
#include "ipmap/report.h"

struct exchange_list {
	struct prefix *prefixes;
	size_t count;
};

/* Appends to the list, whose prefixes the caller frees. A file that fails adds nothing. */
bool exchanges_read(const char *path, struct exchange_list *, struct load_report *, struct error *);

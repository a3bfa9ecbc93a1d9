/* The fields that BGP, MRT and BMP encode alike: addresses, AS numbers and lists of prefixes. */
#pragma once

#include "base/addr.h"
#include "base/cursor.h"

enum {
	SAFI_UNICAST = 1,
	SAFI_MULTICAST = 2,
};

/* A run of prefixes (RFC 4271 section 4.3), each after a path identifier or not (RFC 7911). */
struct nlri {
	struct cursor bytes;
	enum family family;
	bool add_path;
};

static inline enum family family_of_afi(uint16_t afi)
{
	if (afi == 1)
		return FAMILY_V4;
	return afi == 2 ? FAMILY_V6 : FAMILY_NONE;
}

bool read_addr(struct cursor *, enum family, struct addr *);
bool read_asn(struct cursor *, bool four_bytes, uint32_t *asn);
/* Clears any bits beyond the length. */
bool read_prefix(struct cursor *, enum family, struct prefix *);
/* A length of one or two bytes, and as many bytes after it. */
bool read_block8(struct cursor *, struct cursor *block);
bool read_block16(struct cursor *, struct cursor *block);

/* Whether the list is well-formed. Corrects `add_path` where the bytes plainly contradict it. */
bool nlri_check(struct nlri *);
/* False at the end. */
bool nlri_next(struct nlri *, struct prefix *, uint32_t *path_id);

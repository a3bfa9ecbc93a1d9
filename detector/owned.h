/* A prefix of the owner's, and how it may be announced. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/addr.h"

struct asn_list {
	uint32_t *asns; /* sorted */
	size_t count;
};

struct owned_prefix {
	struct prefix prefix;
	struct asn_list origins;
	struct asn_list neighbors; /* empty allows any */
	bool announced;            /* false: any announcement is squatting */
};

/* Addresses that are known to answer, or might. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/addr.h"
#include "base/clock.h"

#define LIVE_IPS_PER_AS 4

/* From the most to the least likely to be a host of that AS that stays up. */
enum ip_origin {
	FROM_HITLIST,
	FROM_LOG,
	FROM_PREFIX, /* the network address plus one */
	FROM_TRACE,
};

struct candidate {
	struct addr addr;
	uint8_t origin;
};

struct live_ip {
	struct addr addr;
	uint8_t origin;
	uint8_t method;    /* enum probe_method: the kind that it answers */
	uint8_t reply_ttl; /* of its latest reply, which tells how far away it is */
	bool on_border;    /* traces enter the AS at this very address, so it may be a neighbour's
	                      router */
	uint8_t missed;    /* tests in a row that it failed while its AS answered */
	uint32_t passed;   /* tests that it passed */
	uint32_t rtt;      /* microseconds */
};

/* The live IPs of one transit AS in one family, best first. */
struct live_as {
	uint32_t asn;
	uint32_t count;
	usec_t searched; /* wall clock of the last finished search */
	struct live_ip ips[LIVE_IPS_PER_AS];
};

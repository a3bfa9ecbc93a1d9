/* When a site may act, from what it knows of one claim. Times are monotonic, and 0 is never. */
#pragma once

#include "daemon/sites/bus.h"

/* The longest that a page waits for the bus. */
#define CLAIM_WAIT (3 * SECOND)
/* Another site's claim is respected this long without news, which outlasts an election. */
#define CLAIM_TRUST (15 * SECOND)

#define CLAIM_KEY_SIZE 32

struct claim {
	int64_t incident; /* the newest that it is wanted for */
	usec_t first_wanted, last_wanted, sent;
	usec_t answered;
	usec_t renewed; /* by the server's clock, and only compared with itself */
	bool ours;
};

/* Notes that it is wanted. True if the bus should be asked now. */
bool claim_want(struct claim *, int64_t incident, usec_t now);
/* False for another site's claim that is just as it was. It may be dead, and yet not expire. */
bool claim_has_moved(struct claim *, usec_t renewed);
void claim_answer(struct claim *, bool ours, usec_t now);
bool claim_allows(const struct claim *, bool alone, usec_t now);

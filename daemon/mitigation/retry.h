/* When to try again what has failed. Starts zeroed, which is due. */
#pragma once

#include "base/clock.h"

#define RETRY_LONGEST (30 * SECOND)

struct retry {
	usec_t due; /* monotonic */
	usec_t pause;
};

static inline void retry_later(struct retry *retry, usec_t now)
{
	retry->pause = retry->pause ? 2 * retry->pause : SECOND;
	if (retry->pause > RETRY_LONGEST)
		retry->pause = RETRY_LONGEST;
	retry->due = now + retry->pause;
}

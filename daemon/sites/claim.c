#include "daemon/sites/claim.h"

/* Just under two of the daemon's ticks. */
#define ASK_EVERY (1900 * MILLISECOND)

bool claim_want(struct claim *claim, int64_t incident, usec_t now)
{
	if (incident > claim->incident || now - claim->last_wanted > BUS_CLAIM_LIFE) {
		claim->incident = incident;
		claim->first_wanted = now;
		claim->sent = now - ASK_EVERY;
	}
	claim->last_wanted = now;
	return comes_due(&claim->sent, ASK_EVERY, now);
}

bool claim_has_moved(struct claim *claim, usec_t renewed)
{
	bool moved = renewed != claim->renewed || claim->answered < claim->first_wanted;

	claim->renewed = renewed;
	return moved;
}

void claim_answer(struct claim *claim, bool ours, usec_t now)
{
	claim->ours = ours;
	claim->answered = now;
}

/* An answer from before the incident says nothing of who has acted on it. */
bool claim_allows(const struct claim *claim, bool alone, usec_t now)
{
	if (claim->answered < claim->first_wanted)
		return alone || now - claim->first_wanted >= CLAIM_WAIT;
	return claim->ours || now - claim->answered >= CLAIM_TRUST;
}

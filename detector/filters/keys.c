/* A hijacker cannot show the victim's TLS keys (Schlamp, section 3.4), but can pass traffic on. */
#include "detector/filters/inquiry.h"

void ask_tls(struct inquiry *inquiry)
{
	const struct filter_query *query = inquiry->query;
	const struct tls_evidence *tls = &query->tls;

	if (tls->changed > 0) {
		inquiry_mark(inquiry, MARK_KEY_CHANGED,
		             "%s shows another TLS key than before: someone else may be answering.",
		             addr_text(&tls->host).s);
	} else if (tls->unchanged == 0) {
		if (tls->silent > 0)
			inquiry_say(inquiry, "No host with a known TLS key answers (%u tried).",
			            tls->silent);
	} else if (query->intercepted || query->doubt != PATH_UNDOUBTED) {
		inquiry_say(inquiry,
		            "%s shows its usual TLS key, but would do so under interception too.",
		            addr_text(&tls->host).s);
	} else if (!tls->follows_route) {
		inquiry_say(
			inquiry,
			"%s shows its usual TLS key, but that is no evidence: the scan is not known "
			"to have followed this route.",
			addr_text(&tls->host).s);
	} else {
		inquiry_match(
			inquiry, FILTER_TLS,
			"%s shows its usual TLS key by way of this route, so traffic reaches the "
			"right host. That does not rule out interception.",
			addr_text(&tls->host).s);
	}
}

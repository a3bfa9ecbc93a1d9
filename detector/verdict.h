/* The verdict table for probe evidence. */
#pragma once

#include "detector/evidence.h"

/* In rising order of gravity. */
enum verdict {
	VERDICT_CALM,
	VERDICT_OUTAGE,
	VERDICT_WIDE_OUTAGE, /* above the threshold for every prefix alike: or all are hijacked */
	VERDICT_HIJACK,      /* suspected */
	VERDICT_SURE_HIJACK, /* above the threshold against a control prefix: confirmed if it lasts
	                      */
};

enum verdict verdict_of(const struct probe_evidence *, uint32_t threshold);

/* Puts the evidence on an incident into words, and decides whether it may go without a page. */
#pragma once

#include "daemon/registry/history.h"
#include "detector/incident.h"

struct case_file {
	const struct config *config;
	struct filter_data data; /* only what is sound */
	const struct history *history;
	struct tls_evidence tls;
	struct error tls_sentence; /* may be empty */
	bool awaited;              /* some data has yet to be read */
	usec_t wall;
};

void judge_incident(const struct case_file *, const struct incident *, struct explanation *);
/* Whether nothing but the registries' word stands between the incident and being lowered. */
bool incident_may_be_lowered(const struct incident *);

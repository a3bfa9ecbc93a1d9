#include "daemon/registry/judge.h"

#include <stdio.h>
#include <stdlib.h>

#include "daemon/registry/query.h"
#include "daemon/registry/roa_check.h"
#include "daemon/registry/settings.h"

/* A reserved prefix or ASN is no sign of an attack: a customer may well use a private ASN. */
#define GRAVE_MARKS (~(1U << MARK_RESERVED_PREFIX | 1U << MARK_RESERVED_ASN))

/* Makes room if need be, since these matter more than the last of the filters' reasons. */
static void add_reason(struct explanation *explanation, const char *sentence)
{
	char *reasons = explanation->reasons;

	if (!sentence[0])
		return;
	while (reasons[0] &&
	       strlen(reasons) + strlen(sentence) + 2 > sizeof(explanation->reasons)) {
		char *last = strrchr(reasons, '\n');

		*(last ? last : reasons) = '\0';
	}

	size_t used = strlen(reasons);

	snprintf(reasons + used, sizeof(explanation->reasons) - used, "%s%s",
	         used > 0 && reasons[used - 1] != '\n' ? "\n" : "", sentence);
}

static const struct owned_prefix *owned_of(const struct config *config, const struct prefix *prefix)
{
	for (size_t i = 0; i < config->prefix_count; i++) {
		if (prefix_equal(&config->prefixes[i].owned.prefix, prefix))
			return &config->prefixes[i].owned;
	}
	return NULL;
}

/* With no route to judge, the prefix's own ROAs are what there is: an invalid one loses traffic. */
static void tell_own_roas(const struct case_file *file, const struct incident *incident,
                          struct explanation *explanation)
{
	const struct owned_prefix *owned = owned_of(file->config, &incident->prefix);
	struct roa_report report;
	struct error sentence;

	if (!owned || !file->data.vrps)
		return;
	roa_check(file->data.vrps, owned, file->wall, &report);
	if (report.validity == ROA_VALID && owned->announced) {
		error_format(&sentence, "Your own route to %s is RPKI-valid.",
		             prefix_text(&owned->prefix).s);
		add_reason(explanation, sentence.text);
	}
	for (enum roa_fault fault = 0; fault < ROA_FAULT_COUNT; fault++) {
		if (report.faults & 1U << fault)
			add_reason(explanation, report.warnings[fault].text);
	}
}

static void ask(const struct case_file *file, const struct filter_query *query,
                struct filter_answer *answer)
{
	struct filter_data data = file->data;

	data.history = history_for(file->history, query);
	filter_judge(&data, query, answer);
}

static bool satisfies_operator(const struct case_file *file, const struct filter_answer *answer)
{
	return answer->legitimate && answer->rpki != RPKI_INVALID &&
	       !(answer->marks & GRAVE_MARKS) &&
	       answer->matches & filters_settings(file->config)->lower;
}

/* An incident shows one route but stands for all of that AS, so a good one must not shield the
 * rest.
 */
static bool explains_the_rest(const struct case_file *file, const struct incident *incident,
                              uint32_t origin, struct error *why_not)
{
	struct incident other = *incident;
	struct prefix *route = &other.routes.route;
	struct filter_answer answer;
	struct filter_query query;

	if (!history_is_complete(file->history))
		return error_set(why_not,
		                 "It pages all the same: there are too many routes to judge.");
	for (size_t at = 0;
	     history_next_announced(file->history, origin, &incident->prefix, &at, route);) {
		if (prefix_equal(route, &incident->routes.route))
			continue;
		other.routes.class =
			prefix_equal(route, &incident->prefix) ? CLASS_EXACT : CLASS_SUBPREFIX;
		registry_query_for(&query, file->config, &other);
		ask(file, &query, &answer);
		if (!satisfies_operator(file, &answer))
			return error_set(
				why_not,
				"It pages all the same: AS%u also announces %s, which is not "
				"explained.",
				origin, prefix_text(route).s);
	}
	return true;
}

bool incident_may_be_lowered(const struct incident *incident)
{
	return incident->kind == INCIDENT_HIJACK && incident->traffic <= TRAFFIC_ARRIVES &&
	       !incident_has_probes(incident);
}

static void judge_route(const struct case_file *file, const struct incident *incident,
                        struct filter_query *query, struct explanation *explanation)
{
	struct filter_answer answer;
	struct error why_not = { "" };

	query->tls = file->tls;
	query->intercepted |=
		incident->kind == INCIDENT_INTERCEPTION || incident->diversion.moved > 0;
	ask(file, query, &answer);
	filter_answer_explain(&answer, explanation);
	if (!satisfies_operator(file, &answer))
		return;
	if (incident_may_be_lowered(incident))
		explanation->lowered =
			explains_the_rest(file, incident, query->path.asns[0], &why_not);
	else
		error_format(&why_not,
		             "It pages all the same: the probes show traffic lost or diverted.");
	add_reason(explanation, why_not.text);
}

void judge_incident(const struct case_file *file, const struct incident *incident,
                    struct explanation *explanation)
{
	struct filter_query query;

	if (registry_query_for(&query, file->config, incident))
		judge_route(file, incident, &query, explanation);
	else
		tell_own_roas(file, incident, explanation);
	add_reason(explanation, file->tls_sentence.text);
	if (file->awaited)
		add_reason(explanation, "Some registry data has yet to be read.");
}

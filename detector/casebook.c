#include "detector/casebook.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/mem.h"
#include "base/table.h"
#include "detector/case.h"
#include "detector/reasons.h"

#define EVIDENCE_SPACING (2 * SECOND)

struct casebook {
	struct casebook_sink sink;
	int64_t next_id;
	usec_t hold;
	struct open_case **cases;
	size_t count;
	explainer *explain;
	void *explain_context;
	namer *name;
	void *name_context;
	struct table *prefixes; /* struct prefix -> struct prefix_state */
};

struct casebook *casebook_new(int64_t first_id, usec_t hold, struct casebook_sink sink)
{
	struct casebook *book = xcalloc(1, sizeof(*book));

	book->sink = sink;
	book->next_id = first_id;
	book->hold = hold;
	book->prefixes = table_new(sizeof(struct prefix), sizeof(struct prefix_state));
	return book;
}

static void case_free(struct open_case *open)
{
	incident_clear(&open->incident);
	free(open);
}

void casebook_free(struct casebook *book)
{
	if (!book)
		return;
	for (size_t i = 0; i < book->count; i++)
		case_free(book->cases[i]);
	free(book->cases);
	table_free(book->prefixes);
	free(book);
}

void casebook_set_hold(struct casebook *book, usec_t hold)
{
	book->hold = hold;
}

void casebook_set_namer(struct casebook *book, namer *function, void *context)
{
	book->name = function;
	book->name_context = context;
}

static struct open_case *first_case(const struct casebook *book, const struct prefix *prefix)
{
	const struct prefix_state *state = table_get(book->prefixes, prefix);

	return state ? state->cases : NULL;
}

/* The place in the prefix's list that points to the case, or for NULL the end of the list. */
static struct open_case **link_to(struct casebook *book, const struct prefix *prefix,
                                  const struct open_case *open)
{
	struct open_case **link =
		&((struct prefix_state *)table_put(book->prefixes, prefix))->cases;

	while (*link != open)
		link = &(*link)->next_of_prefix;
	return link;
}

/* The wall clock may have been set back since it began. */
static usec_t not_before_its_start(const struct incident *incident, usec_t wall)
{
	return wall > incident->began ? wall : incident->began;
}

static void tell(struct casebook *book, struct open_case *open, enum incident_change change,
                 struct moment now)
{
	open->evidence_changed = false;
	open->evidence_told = now.mono;
	book->sink.incident(book->sink.context, &open->incident, change);
}

/* It gets its id, and is first told of, in review(). */
static struct open_case *add_case(struct casebook *book, enum incident_kind kind,
                                  const struct prefix *prefix, struct moment now)
{
	struct open_case *open = xcalloc(1, sizeof(*open));

	open->incident.kind = kind;
	open->incident.began = now.wall;
	open->incident.prefix = *prefix;
	open->kind_since = open->hijack_seen = now.mono;
	*ARRAY_APPEND(book->cases, book->count) = *link_to(book, prefix, NULL) = open;
	return open;
}

/* From this case on, the first that shares the probe and visibility evidence of its prefix. */
static struct open_case *next_sharing(struct open_case *open)
{
	while (open && (open->incident.subject[0] || open->incident.accepted))
		open = open->next_of_prefix;
	return open;
}

static void explain(const struct casebook *book, struct open_case *open)
{
	struct explanation *kept = &open->incident.explanation, fresh = { 0 };

	if (!book->explain || open->incident.kind == INCIDENT_BLIND)
		return;
	book->explain(book->explain_context, &open->incident, &fresh);
	open->evidence_changed |=
		fresh.lowered != kept->lowered || strcmp(fresh.reasons, kept->reasons) != 0;
	*kept = fresh;
}

static void review(struct casebook *book, struct open_case *open, struct moment now)
{
	const struct prefix_state *state = table_put(book->prefixes, &open->incident.prefix);
	struct incident *incident = &open->incident;
	bool holds = case_holds(open, state);

	if (holds) {
		open->quiet_since = 0;
	} else if (!open->quiet_since) {
		open->quiet_since = now.mono;
		open->quiet_wall = now.wall;
	}
	if (incident->accepted)
		return;

	bool news = case_judge(open, state, now.mono);
	if (news || !incident->id || open->evidence_changed)
		explain(book, open);
	if (!incident->id) {
		incident->id =
			book->name ? book->name(book->name_context, incident) : book->next_id++;
		news = true;
	}
	if (news)
		tell(book, open, CHANGE_STATE, now);

	bool held_out = holds && !open->awaits_probes && now.mono - open->kind_since >= book->hold;
	if (!incident->paged && !incident->explanation.lowered &&
	    (incident->state == INCIDENT_CONFIRMED || held_out)) {
		incident->paged = not_before_its_start(incident, now.wall);
		tell(book, open, CHANGE_PAGE, now);
	}
	if (open->evidence_changed && now.mono - open->evidence_told >= EVIDENCE_SPACING)
		tell(book, open, CHANGE_EVIDENCE, now);
}

static void resolve(struct casebook *book, struct open_case *open, usec_t ended, struct moment now)
{
	open->incident.state = INCIDENT_RESOLVED;
	open->incident.ended = not_before_its_start(&open->incident, ended);
	tell(book, open, CHANGE_STATE, now);
}

void casebook_restore(struct casebook *book, const struct incident *incident, struct moment now)
{
	struct open_case *open = add_case(book, incident->kind, &incident->prefix, now);

	incident_assign(&open->incident, incident);
	open->awaits_probes = incident_has_probes(incident);
	open->probes_bear_out = incident->traffic == TRAFFIC_DROPPED;
}

void casebook_probe_finding(struct casebook *book, const struct probe_finding *finding,
                            struct moment now)
{
	struct prefix_state *state = table_put(book->prefixes, &finding->prefix);

	state->probes = *finding;
	state->probes.silent = NULL;
	state->probes.diverted = NULL;
	state->probes_report = true;
	struct open_case *open = next_sharing(state->cases);
	if (!open && probes_see_trouble(finding))
		open = add_case(book, INCIDENT_OUTAGE, &finding->prefix, now);
	for (; open; open = next_sharing(open->next_of_prefix)) {
		case_join_probes(open, finding);
		review(book, open, now);
	}
}

void casebook_probes_pause(struct casebook *book, const struct prefix *prefix)
{
	struct prefix_state *state = table_put(book->prefixes, prefix);

	state->probes.source = (struct addr){ 0 };
}

/* The hijacker's own case, else one of the prefix that has named no hijacker yet. */
static struct open_case *case_for_route(const struct casebook *book,
                                        const struct route_finding *finding)
{
	struct open_case *nameless = NULL;

	for (struct open_case *open = first_case(book, &finding->prefix); open;
	     open = open->next_of_prefix) {
		if (case_has_route(open) &&
		    open->incident.routes.hijacker == finding->evidence.hijacker)
			return open;
		if (!case_has_route(open) && next_sharing(open) == open)
			nameless = open;
	}
	return finding->holds ? nameless : NULL;
}

static void take_route_reason(struct open_case *open, const struct route_finding *finding)
{
	snprintf(open->route_why, sizeof(open->route_why), "%s", finding->why);
	open->evidence_changed = true;
}

static void foreign_route(struct casebook *book, const struct route_finding *finding,
                          struct moment now)
{
	struct prefix_state *state = table_put(book->prefixes, &finding->prefix);
	struct open_case *open = case_for_route(book, finding);

	if (!open && !finding->holds)
		return;
	if (!open)
		open = add_case(book, INCIDENT_HIJACK, &finding->prefix, now);
	state->foreign_routes += finding->holds - open->own_evidence_holds;
	open->own_evidence_holds = finding->holds;
	if (finding->holds) {
		open->incident.routes = finding->evidence;
		take_route_reason(open, finding);
	}
	review(book, open, now);
}

static void lost_visibility(struct casebook *book, const struct route_finding *finding,
                            struct moment now)
{
	struct prefix_state *state = table_put(book->prefixes, &finding->prefix);
	struct open_case *open = next_sharing(state->cases);

	state->visibility_lost = finding->holds;
	if (!open && finding->holds)
		open = add_case(book, INCIDENT_OUTAGE, &finding->prefix, now);
	if (!open)
		return;
	if (finding->holds && !case_has_route(open))
		take_route_reason(open, finding);
	review(book, open, now);
}

void casebook_route_finding(struct casebook *book, const struct route_finding *finding,
                            struct moment now)
{
	if (finding->kind == FINDING_FOREIGN_ROUTE)
		foreign_route(book, finding, now);
	else
		lost_visibility(book, finding, now);
}

static struct open_case *case_of_subject(const struct casebook *book, enum incident_kind kind,
                                         const char *subject, const struct prefix *prefix)
{
	struct open_case *open = first_case(book, prefix);

	while (open &&
	       (open->incident.kind != kind ||
	        strncmp(open->incident.subject, subject, sizeof(open->incident.subject) - 1) != 0))
		open = open->next_of_prefix;
	return open;
}

static void take_subject_reason(struct open_case *open, const char *subject, const char *why)
{
	open->evidence_changed |=
		strncmp(open->incident.why, why, sizeof(open->incident.why) - 1) != 0;
	reasons_write_subject(&open->incident, subject, why);
}

void casebook_blind(struct casebook *book, const char *subject, const struct prefix *prefix,
                    const char *why, struct moment now)
{
	static const struct prefix none;
	const struct prefix *whose = prefix ? prefix : &none;
	struct open_case *open = case_of_subject(book, INCIDENT_BLIND, subject, whose);

	if (!open && !why)
		return;
	if (!open)
		open = add_case(book, INCIDENT_BLIND, whose, now);
	if (why)
		take_subject_reason(open, subject, why);
	open->own_evidence_holds = why;
	review(book, open, now);
}

void casebook_peer_finding(struct casebook *book, const struct peer_finding *finding,
                           struct moment now)
{
	struct open_case *open =
		case_of_subject(book, INCIDENT_INTERCEPTION, finding->subject, &finding->prefix);

	if (!open && !finding->holds)
		return;
	if (!open)
		open = add_case(book, INCIDENT_INTERCEPTION, &finding->prefix, now);
	if (finding->holds && (finding->imposture || open->incident.traffic != TRAFFIC_IMPOSTURE)) {
		if (finding->imposture)
			open->incident.traffic = TRAFFIC_IMPOSTURE;
		take_subject_reason(open, finding->subject, finding->why);
	}
	open->own_evidence_holds = finding->holds;
	review(book, open, now);
}

void casebook_set_explainer(struct casebook *book, explainer *function, void *context)
{
	book->explain = function;
	book->explain_context = context;
}

void casebook_explain_again(struct casebook *book, struct moment now)
{
	for (size_t i = 0; i < book->count; i++) {
		explain(book, book->cases[i]);
		review(book, book->cases[i], now);
	}
}

void casebook_accept(struct casebook *book, int64_t id, struct moment now)
{
	for (size_t i = 0; i < book->count; i++) {
		struct open_case *open = book->cases[i];

		if (open->incident.id != id || open->incident.accepted)
			continue;

		struct prefix_state *state = table_put(book->prefixes, &open->incident.prefix);
		if (!open->incident.subject[0])
			state->visibility_lost = false;
		open->incident.accepted = true;
		open->awaits_probes = false;
		resolve(book, open, now.wall, now);
	}
}

static void put_off(usec_t *since, usec_t span, usec_t now)
{
	if (*since)
		*since = *since + span < now ? *since + span : now;
}

void casebook_discount(struct casebook *book, usec_t span, struct moment now)
{
	for (size_t i = 0; i < book->count; i++) {
		put_off(&book->cases[i]->kind_since, span, now.mono);
		put_off(&book->cases[i]->hijack_seen, span, now.mono);
		put_off(&book->cases[i]->quiet_since, span, now.mono);
	}
}

static bool is_over(const struct open_case *open, struct moment now)
{
	return open->quiet_since && now.mono - open->quiet_since >= HYSTERESIS;
}

void casebook_tick(struct casebook *book, struct moment now)
{
	size_t kept = 0;

	/* The sink may walk the cases, so none is removed until it has heard of all. */
	for (size_t i = 0; i < book->count; i++) {
		struct open_case *open = book->cases[i];

		review(book, open, now);
		if (is_over(open, now) && !open->incident.accepted)
			resolve(book, open, open->quiet_wall, now);
	}
	for (size_t i = 0; i < book->count; i++) {
		struct open_case *open = book->cases[i];

		if (is_over(open, now)) {
			*link_to(book, &open->incident.prefix, open) = open->next_of_prefix;
			case_free(open);
		} else {
			book->cases[kept++] = open;
		}
	}
	book->count = kept;
}

const struct incident *casebook_next(const struct casebook *book, size_t *position)
{
	while (*position < book->count) {
		const struct incident *incident = &book->cases[(*position)++]->incident;

		if (incident->state != INCIDENT_RESOLVED)
			return incident;
	}
	return NULL;
}

int64_t casebook_probed_incident(const struct casebook *book, const struct prefix *prefix)
{
	for (struct open_case *open = next_sharing(first_case(book, prefix)); open;
	     open = next_sharing(open->next_of_prefix)) {
		if (incident_has_probes(&open->incident))
			return open->incident.id;
	}
	return 0;
}

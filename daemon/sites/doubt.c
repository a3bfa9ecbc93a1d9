#include "daemon/sites/doubt.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/mem.h"
#include "base/utf8.h"
#include "daemon/sites/bus.h"

#define NOTE_END "a shift of the anycast catchment could be the cause. "

/* One that has passed nothing on for `pause`, nor since the silence began. NULL if none. */
static const struct member *suspect_of(const struct members *members,
                                       const struct incident *incident, usec_t began, usec_t pause,
                                       usec_t now)
{
	for (size_t i = 1; i < members->count && incident->probes.all.unreachable > 0; i++) {
		const struct member *member = &members->list[i];

		if (member->relaying <= began && now - member->relaying >= pause &&
		    member_may_catch(member, &incident->prefix))
			return member;
	}
	return NULL;
}

static void say(struct incident *incident, const struct member *suspect)
{
	char *whole = xasprintf(
		"%s%s is %s, so replies that land there are not passed on: " NOTE_END "%s",
		suspect ? "The site " : "Another site of yours", suspect ? suspect->name : "",
		suspect && suspect->beat.lossy ? "flooded" : "out of reach", incident->otherwise);

	snprintf(incident->otherwise, sizeof(incident->otherwise), "%s", whole);
	utf8_repair(incident->otherwise);
	free(whole);
}

void doubt_unsay(struct incident *incident)
{
	const char *end = strstr(incident->otherwise, NOTE_END);

	if (end)
		memmove(incident->otherwise, end + strlen(NOTE_END),
		        strlen(end) - strlen(NOTE_END) + 1);
}

/* News, and evidence that has never been sure, must answer for the sites that are missing now. */
static usec_t silent_since(const struct affair *affair, const struct incident *incident, usec_t now)
{
	return affair->told && incident->kind >= affair->incident.kind &&
	                       affair_is_undoubted(affair)
	               ? affair->grave_since
	               : now;
}

void doubt_weigh(const struct members *members, bool unacquainted, struct affair *affair,
                 struct testimony *testimony, usec_t now)
{
	struct incident *incident = &testimony->incident;
	const struct witness *former = affair_own(affair);
	usec_t began = silent_since(affair, incident, now);
	const struct member *suspect = suspect_of(members, incident, began, MISSED_BEATS, now);
	bool has_cause = suspect || (unacquainted && incident->probes.all.unreachable > 0);

	if (has_cause)
		affair->doubted_at = now;
	testimony->doubted = has_cause || (former && former->testimony.doubted &&
	                                   now - affair->doubted_at < DOUBT_LINGERS);
	if (incident->routes.class != CLASS_NONE)
		return;
	if (has_cause)
		say(incident, suspect);
	else if (testimony->doubted)
		memcpy(incident->otherwise, former->testimony.incident.otherwise,
		       sizeof(incident->otherwise));
	else if (!(former && former->testimony.incident.paged) &&
	         suspect_of(members, incident, began, 0, now))
		incident->paged = 0;
}

bool doubt_is_ruled_out(const struct members *members, const struct affair *affair, usec_t now)
{
	return affair->incident.routes.class != CLASS_NONE ||
	       (affair_is_undoubted(affair) &&
	        !suspect_of(members, &affair->incident, affair->grave_since, 0, now));
}

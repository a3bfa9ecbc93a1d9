#include "detector/incident.h"

#include <stdlib.h>

#include "base/mem.h"

struct incident *incident_copy(const struct incident *incident)
{
	struct incident *copy = xmemdup(incident, sizeof(*incident));

	copy->silent = xmemdup(incident->silent, incident->silent_count * sizeof(*copy->silent));
	return copy;
}

void incident_free(struct incident *incident)
{
	if (!incident)
		return;
	free(incident->silent);
	free(incident);
}

const char *incident_kind_name(enum incident_kind kind)
{
	static const char *const names[] = { "hijack", "outage", "blind" };

	return names[kind];
}

const char *incident_state_name(enum incident_state state)
{
	static const char *const names[] = { "suspected", "confirmed", "resolved" };

	return names[state];
}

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

static bool merge_silent(struct incident *incident, const struct silent_as *fresh,
                         size_t fresh_count)
{
	const struct silent_as *old = incident->silent;
	struct silent_as *merged = xcalloc(incident->silent_count + fresh_count, sizeof(*merged));
	size_t count = 0, i = 0;

	for (size_t j = 0; j < fresh_count; j++) {
		while (i < incident->silent_count && old[i].asn < fresh[j].asn)
			merged[count++] = old[i++];
		if (i < incident->silent_count && old[i].asn == fresh[j].asn)
			i++;
		merged[count++] = fresh[j];
	}
	while (i < incident->silent_count)
		merged[count++] = old[i++];

	bool grew = count > incident->silent_count;
	free(incident->silent);
	incident->silent = merged;
	incident->silent_count = count;
	return grew;
}

bool incident_add_probes(struct incident *incident, const struct probe_evidence *seen,
                         const struct silent_as *silent, size_t count)
{
	bool rose = probe_evidence_raise(&incident->probes, seen);

	return merge_silent(incident, silent, count) || rose;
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

#include "prober/aspath.h"

#include <stdio.h>

#include "base/number.h"

struct aspath_text aspath_text(const struct aspath *path)
{
	struct aspath_text text = { "" };
	size_t size = 0;

	for (uint32_t i = 0; i < path->length; i++) {
		const char *space = i ? " " : "";
		char *end = text.s + size;
		size_t room = sizeof(text.s) - size;

		if (path->asns[i] == ASN_GAP)
			size += (size_t)snprintf(end, room, "%s#", space);
		else
			size += (size_t)snprintf(end, room, "%s%u", space, path->asns[i]);
	}
	return text;
}

static bool parse_word(const char *start, size_t size, uint32_t *asn)
{
	char word[16] = "";

	if (size >= sizeof(word))
		return false;
	memcpy(word, start, size);
	*asn = ASN_GAP;
	return strcmp(word, "#") == 0 || (asn_parse(word, asn) && *asn != ASN_GAP);
}

bool aspath_parse(const char *text, struct aspath *path)
{
	struct aspath parsed = { 0 };

	while (*(text += strspn(text, " "))) {
		size_t size = strcspn(text, " ");

		if (parsed.length == ASPATH_MAX ||
		    !parse_word(text, size, &parsed.asns[parsed.length++]))
			return false;
		text += size;
	}
	*path = parsed;
	return true;
}

bool aspath_has_gap(const struct aspath *path)
{
	for (uint32_t i = 0; i < path->length; i++) {
		if (path->asns[i] == ASN_GAP)
			return true;
	}
	return false;
}

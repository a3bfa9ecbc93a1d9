#include "base/clock.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "base/mem.h"

static usec_t read_clock(clockid_t id)
{
	struct timespec now;

	clock_gettime(id, &now);
	return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

usec_t clock_mono(void)
{
	/* Unlike CLOCK_MONOTONIC it counts a suspend, after which old results are stale. */
	return read_clock(CLOCK_BOOTTIME);
}

usec_t clock_wall(void)
{
	return read_clock(CLOCK_REALTIME);
}

struct moment clock_now(void)
{
	return (struct moment){ .mono = clock_mono(), .wall = clock_wall() };
}

struct time_text time_text(usec_t wall)
{
	struct time_text text = { "" };
	time_t seconds = wall / SECOND;
	int milliseconds = (int)(wall % SECOND / MILLISECOND);
	struct tm utc;

	if (!gmtime_r(&seconds, &utc))
		return text;
	size_t length = strftime(text.s, sizeof(text.s), "%Y-%m-%dT%H:%M:%S", &utc);
	if (milliseconds > 0)
		snprintf(text.s + length, sizeof(text.s) - length, ".%03dZ", milliseconds);
	else
		snprintf(text.s + length, sizeof(text.s) - length, "Z");
	return text;
}

bool time_parse(const char *text, usec_t *wall)
{
	struct tm utc = { 0 };
	const char *rest = strptime(text, "%Y-%m-%dT%H:%M:%S", &utc);

	if (!rest)
		return false;
	*wall = timegm(&utc) * SECOND;
	if (*rest == '.') {
		rest++;
		for (usec_t unit = SECOND / 10; isdigit((unsigned char)*rest); unit /= 10)
			*wall += (*rest++ - '0') * unit;
	}
	return strcmp(rest, "Z") == 0;
}

static struct time_text in_two_units(usec_t span, usec_t large, const char *large_name,
                                     usec_t small, const char *small_name)
{
	struct time_text text;
	int whole = (int)(span / large);
	int rest = (int)(span % large / small);

	if (rest)
		snprintf(text.s, sizeof(text.s), "%d %s %d %s", whole, large_name, rest,
		         small_name);
	else
		snprintf(text.s, sizeof(text.s), "%d %s", whole, large_name);
	return text;
}

struct time_text duration_text(usec_t span)
{
	struct time_text text;

	if (span >= DAY)
		return in_two_units(span, DAY, "d", HOUR, "h");
	if (span >= HOUR)
		return in_two_units(span, HOUR, "h", MINUTE, "min");
	if (span >= MINUTE)
		return in_two_units(span, MINUTE, "min", SECOND, "s");
	if (span >= SECOND)
		snprintf(text.s, sizeof(text.s), "%.*f s", span % SECOND >= SECOND / 10,
		         (double)span / SECOND);
	else
		snprintf(text.s, sizeof(text.s), "%d ms", (int)(span / MILLISECOND));
	return text;
}

bool duration_parse(const char *text, usec_t *span)
{
	static const struct {
		const char *name;
		usec_t length;
	} units[] = {
		{ "", SECOND },    { "ms", MILLISECOND }, { "s", SECOND }, { "m", MINUTE },
		{ "min", MINUTE }, { "h", HOUR },         { "d", DAY },
	};
	char *unit;

	if (!isdigit((unsigned char)text[0]))
		return false;
	double number = strtod(text, &unit);
	unit += strspn(unit, " ");
	for (size_t i = 0; i < COUNT_OF(units); i++) {
		double length = number * (double)units[i].length;

		if (strcasecmp(unit, units[i].name) == 0 && length <= 3660.0 * DAY) {
			*span = (usec_t)length;
			return true;
		}
	}
	return false;
}

/* Puts lines together from the pieces in which a stream brings them. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
	LINE_LONGEST = 1 << 20, /* twice the JSON of the largest extended message */
};

/* Starts zeroed but for `line` and `context`. */
struct line_joiner {
	/* Gets each line that is not blank, without its LF; NULL for one that was too long. */
	void (*line)(void *context, const char *text, size_t size);
	void *context;
	char *text;
	uint64_t size; /* of the unfinished line, of which `text` holds at most LINE_LONGEST */
};

void line_joiner_add(struct line_joiner *, const char *bytes, size_t size);
/* At the end of a stream: passes on a last line that lacks its LF. */
void line_joiner_finish(struct line_joiner *);
/* Drops an unfinished line and frees its memory. */
void line_joiner_clear(struct line_joiner *);

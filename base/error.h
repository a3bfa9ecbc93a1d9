/* Errors are returned to the caller as one sentence that says where, what and, if known, the cure.
 */
#pragma once

#include <stdbool.h>

struct error {
	char text[768];
};

void error_format(struct error *, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Sets the text and is always false, so callers can return it. The old text may be an argument. */
#define error_set(...) (error_format(__VA_ARGS__), error_false())

static inline bool error_false(void)
{
	return false;
}

#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/utf8.h"

void error_format(struct error *error, const char *format, ...)
{
	struct error fresh;
	va_list args;

	va_start(args, format);
	vsnprintf(fresh.text, sizeof(fresh.text), format, args);
	va_end(args);
	/* It may quote any bytes, or be cut in a character, and JSON takes only valid UTF-8. */
	utf8_repair(fresh.text);
	*error = fresh;
}

/* Decimal output for where printf is too slow. */
#pragma once

#include <stdint.h>

/* Returns the end, which is not terminated. */
static inline char *digits_write(char *out, uint32_t number)
{
	char *end = out + 1;

	for (uint64_t bound = 10; bound <= number; bound *= 10)
		end++;
	for (char *at = end; at > out; number /= 10)
		*--at = (char)('0' + number % 10);
	return end;
}

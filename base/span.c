#include "base/span.h"

static bool starts_block(struct span span, unsigned length)
{
	struct point host_bits = point_fill((struct point){ 0 }, length);

	return !(span.first.high & host_bits.high) && !(span.first.low & host_bits.low) &&
	       !point_less(span.last, point_fill(span.first, length));
}

struct prefix span_first_prefix(struct span span, enum family family)
{
	struct addr first = point_addr(span.first, family);
	unsigned length = 0;

	while (length < family_bits(family) && !starts_block(span, length))
		length++;
	return prefix_make(&first, length);
}

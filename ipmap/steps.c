#include "ipmap/steps.h"

#include <stdlib.h>

#include "base/mem.h"

#define INDEX_BITS 16
#define INDEX_SIZE ((size_t)1 << INDEX_BITS)

struct step_v4 {
	uint32_t start, value;
};

struct step_v6 {
	struct point start;
	uint32_t value;
};

static size_t item_size(const struct steps *steps)
{
	return steps->family == FAMILY_V4 ? sizeof(struct step_v4) : sizeof(struct step_v6);
}

static struct point start_of(const struct steps *steps, size_t step)
{
	const struct step_v4 *v4 = steps->items;
	const struct step_v6 *v6 = steps->items;

	return steps->family == FAMILY_V4 ? (struct point){ (uint64_t)v4[step].start << 32, 0 }
	                                  : v6[step].start;
}

uint32_t steps_value(const struct steps *steps, size_t step)
{
	const struct step_v4 *v4 = steps->items;
	const struct step_v6 *v6 = steps->items;

	return steps->family == FAMILY_V4 ? v4[step].value : v6[step].value;
}

struct span steps_span(const struct steps *steps, size_t step)
{
	struct point end =
		step + 1 < steps->count ? start_of(steps, step + 1) : (struct point){ 0 };

	return (struct span){ start_of(steps, step), point_previous(end) };
}

void steps_clear(struct steps *steps)
{
	free(steps->items);
	free(steps->index);
	*steps = (struct steps){ .family = steps->family };
}

/* Neighbouring prefixes of one AS stay apart: probe targets are spread over them. */
void steps_append(struct steps *steps, struct point start, uint32_t value)
{
	if (steps->count > 0 && point_equal(start_of(steps, steps->count - 1), start))
		steps->count--;
	if (steps->count > 0 && (value == VALUE_NONE || value == VALUE_UNMAPPED) &&
	    steps_value(steps, steps->count - 1) == value)
		return;

	steps->items = array_make_room(steps->items, steps->count, item_size(steps));
	if (steps->family == FAMILY_V4)
		((struct step_v4 *)steps->items)[steps->count++] =
			(struct step_v4){ (uint32_t)(start.high >> 32), value };
	else
		((struct step_v6 *)steps->items)[steps->count++] = (struct step_v6){ start, value };
}

static void merge(const struct steps *upper, const struct steps *lower, struct steps *merged)
{
	size_t below = 0;

	for (size_t i = 0; i < upper->count; i++) {
		struct span span = steps_span(upper, i);

		if (steps_value(upper, i) != VALUE_NONE) {
			steps_append(merged, span.first, steps_value(upper, i));
			continue;
		}
		while (below + 1 < lower->count &&
		       !point_less(span.first, start_of(lower, below + 1)))
			below++;
		steps_append(merged, span.first, steps_value(lower, below));
		while (below + 1 < lower->count &&
		       !point_less(span.last, start_of(lower, below + 1))) {
			below++;
			steps_append(merged, start_of(lower, below), steps_value(lower, below));
		}
	}
}

static bool is_blank(const struct steps *steps)
{
	return steps->count == 0 || (steps->count == 1 && steps_value(steps, 0) == VALUE_NONE);
}

void steps_underlay(struct steps *upper, struct steps *lower)
{
	struct steps merged = { .family = upper->family };

	if (is_blank(lower)) {
		steps_clear(lower);
		return;
	}
	if (is_blank(upper)) {
		merged = *lower;
		*lower = (struct steps){ .family = merged.family };
	} else {
		merge(upper, lower, &merged);
		steps_clear(lower);
	}
	steps_clear(upper);
	*upper = merged;
}

void steps_finish(struct steps *steps)
{
	size_t step = 0;

	if (steps->count == 0)
		steps_append(steps, (struct point){ 0 }, VALUE_NONE);
	steps->items = xreallocarray(steps->items, steps->count, item_size(steps));
	steps->index = xcalloc(INDEX_SIZE + 1, sizeof(*steps->index));
	for (uint64_t slot = 0; slot < INDEX_SIZE; slot++) {
		struct point first = { slot << (64 - INDEX_BITS), 0 };

		while (step + 1 < steps->count && !point_less(first, start_of(steps, step + 1)))
			step++;
		steps->index[slot] = (uint32_t)step;
	}
	steps->index[INDEX_SIZE] = (uint32_t)(steps->count - 1);
}

/* Both searches halve without a branch on the comparison, which could not be predicted. */
static size_t find_v4(const struct step_v4 *items, size_t step, size_t count, uint32_t wanted)
{
	for (size_t half; (half = count / 2) > 0; count -= half)
		step += items[step + half].start <= wanted ? half : 0;
	return step;
}

static size_t find_v6(const struct step_v6 *items, size_t step, size_t count, struct point wanted)
{
	for (size_t half; (half = count / 2) > 0; count -= half) {
		const struct point *start = &items[step + half].start;
		size_t beyond =
			(size_t)(start->high > wanted.high) |
			((size_t)(start->high == wanted.high) & (size_t)(start->low > wanted.low));

		step += half & (beyond - 1);
	}
	return step;
}

size_t steps_find(const struct steps *steps, const struct addr *addr)
{
	struct point wanted = point_of(addr);
	const uint32_t *slot = &steps->index[wanted.high >> (64 - INDEX_BITS)];
	size_t count = slot[1] - slot[0] + 1;

	if (steps->family == FAMILY_V4)
		return find_v4(steps->items, slot[0], count, (uint32_t)(wanted.high >> 32));
	return find_v6(steps->items, slot[0], count, wanted);
}

/* Prefixes, each with a number, for finding those around and within another. Fill, finish, ask. */
#pragma once

#include <stddef.h>

#include "base/span.h"

struct prefix_entry {
	struct prefix prefix;
	uint32_t value;
	uint32_t above; /* private: 1 + the place of the next entry that covers this one, or 0 */
};

/* Starts zeroed. Once finished, the entries are in the order of prefix_compare, without repeats. */
struct prefix_index {
	struct prefix_entry *entries;
	size_t count;
};

/* Frees the entries and leaves it zeroed. */
void prefix_index_clear(struct prefix_index *);
void prefix_index_add(struct prefix_index *, const struct prefix *, uint32_t value);
/* Adds the fewest prefixes that make up the span, as far as the scope admits them. */
void prefix_index_add_span(struct prefix_index *, enum family, struct span, uint32_t value,
                           const struct prefix_index *scope);
void prefix_index_finish(struct prefix_index *);

/* These two walk the entries that equal or cover a prefix, the most specific first, until NULL. */
const struct prefix_entry *prefix_index_covering(const struct prefix_index *,
                                                 const struct prefix *);
const struct prefix_entry *prefix_index_above(const struct prefix_index *,
                                              const struct prefix_entry *);
/* The entries that are more specific than the prefix, in order. */
const struct prefix_entry *prefix_index_within(const struct prefix_index *, const struct prefix *,
                                               size_t *count);

/* Whether the prefix overlaps an entry of a scope. A NULL scope admits everything. */
bool scope_admits(const struct prefix_index *scope, const struct prefix *);

typedef bool entry_test(void *context, const struct prefix_entry *);
/* Whether the more specific entries that pass the test leave no address of the prefix out. */
bool prefix_index_tiles(const struct prefix_index *, const struct prefix *, entry_test *,
                        void *context);

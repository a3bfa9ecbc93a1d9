/*
 * A hash table of fixed-size keys and values. Keys are compared as bytes, so they must have no
 * padding. A pointer to a value lasts until the next table_put or table_remove.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct table;

struct table *table_new(size_t key_size, size_t value_size);
void table_free(struct table *);
void table_clear(struct table *);
size_t table_count(const struct table *);

/* NULL if absent. */
void *table_get(const struct table *, const void *key);
/* The key's value, which is zeroed if the key is new. */
void *table_put(struct table *, const void *key);
bool table_remove(struct table *, const void *key);
/* Starts to fetch the key's place from memory, so that the waits for several keys overlap. */
void table_prefetch(const struct table *, const void *key);

/*
 * Walks the values, from *position = 0 until NULL. The order differs from run to run, and the
 * table must not change meanwhile. `key` may be NULL.
 */
void *table_next(const struct table *, size_t *position, void *key);

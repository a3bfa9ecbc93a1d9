/* cmocka, and helpers that every unit test may need. Tests run from the top of the tree. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/addr.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

#define assert_contains(text, part) assert_contains_at((text), (part), __FILE__, __LINE__)
void assert_contains_at(const char *text, const char *part, const char *file, int line);

struct addr addr_of(const char *text);
struct prefix prefix_of(const char *text);

/* Paths stay valid, and scratch files exist, until the test program ends. */
const char *scratch_path(const char *name);
const char *scratch_file(const char *name, const void *bytes, size_t size);
const char *scratch_text(const char *name, const char *text);
/* A file of the public data set, in $CUTWATCH_DATA or ../shared/data. Skips the test if absent. */
const char *public_data(const char *name);

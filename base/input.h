/* A file's bytes, unpacked if its content is gzip, bzip2, xz or zstd. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "base/cursor.h"
#include "base/error.h"

struct input;

/* "-" is standard input. NULL on failure. */
struct input *input_open(const char *path, struct error *);
void input_close(struct input *);
const char *input_path(const struct input *);
/* Reading fails soon after *cancel turns true. */
void input_heed(struct input *, const _Atomic bool *cancel);

/*
 * Shows the next bytes without consuming them: at least `wanted`, often more, and fewer only
 * where the input ends or fails. They last until the next input_peek.
 */
struct cursor input_peek(struct input *, size_t wanted);
void input_consume(struct input *, size_t size);

/*
 * False if reading stopped for any reason but a proper end, such as a cut-off archive. All that
 * could be unpacked before the fault has been shown.
 */
bool input_ok(const struct input *, struct error *);

/* The remaining bytes, for a library that wants a stream. Close it before the input. */
FILE *input_stream(struct input *);

/* Files packed by the real tools. */
#pragma once

#include <stddef.h>

/* Runs gzip, bzip2, xz or zstd over a file. The caller frees the result. */
char *packed_bytes(const char *tool, const char *path, size_t *size);

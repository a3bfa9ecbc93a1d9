/* The bytes of an open file, unpacked if its first bytes say gzip, bzip2, xz or zstd. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "base/error.h"

enum {
	UNPACK_FAILED = -1,  /* the file is cut off, damaged or unreadable */
	UNPACK_REFUSED = -2, /* it breaks a limit */
};

struct unpacker;

/* Borrows the descriptor. */
struct unpacker *unpacker_new(int fd);
void unpacker_free(struct unpacker *);
bool unpacker_is_packed(const struct unpacker *);
/* Like read(2), but a failure sets *cause. Not to be called again after the end or a failure. */
ssize_t unpacker_read(struct unpacker *, void *out, size_t size, struct error *cause);

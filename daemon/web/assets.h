/* The files of page/, which are built into the binary. */
#pragma once

#include "daemon/web/answer.h"

struct asset;

/* NULL if the URL's path names none. */
const struct asset *asset_find(const char *path);
struct answer asset_answer(const struct asset *);

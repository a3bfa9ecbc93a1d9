/* The files of the mirror's folder, and what is remembered of each URL between runs. */
#pragma once

#include "base/fetch.h"

struct mirror_name {
	char s[48];
};

struct mirror_record {
	/* Of the last good download: */
	struct mirror_name source; /* the name of the URL that the dated name led to */
	struct fetch_version version;
	int64_t bytes, entries;

	usec_t checked;     /* when the copy was last known to be current */
	usec_t tried;       /* when the server was last asked */
	usec_t not_before;  /* until when it must not be asked */
	struct error fault; /* of the last try; empty if it went well */
};

/* A digest, so that no credentials reach the disk, and then the suffix. */
struct mirror_name mirror_name(const char *url, const char *suffix);

/* Makes the folder if it is missing, for the owner of its parent. -1 on failure. */
int mirror_folder_open(const char *path, struct error *);
/* A fresh file in place of what a crash left. -1 on failure, with errno set. */
int mirror_file_create(int folder, const char *name);

/* All zero if there is none, or it is damaged. */
struct mirror_record mirror_record_load(const char *folder, const char *url);
bool mirror_record_save(int folder, const char *url, const struct mirror_record *, struct error *);

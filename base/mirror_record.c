#include "base/mirror_record.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/http.h"
#include "base/log.h"
#include "base/mem.h"

#define DIGEST_BYTES 12
#define STATE_HINT   "set \"state\" to a folder that this user may write"
#define LAYOUT       "{ss ss sI sI sI sI sI sI ss}"

struct mirror_name mirror_name(const char *url, const char *suffix)
{
	unsigned char digest[SHA256_DIGEST_LENGTH];
	struct mirror_name name;
	size_t size = 0;

	SHA256((const unsigned char *)url, strlen(url), digest);
	for (size_t i = 0; i < DIGEST_BYTES; i++)
		size += (size_t)snprintf(name.s + size, sizeof(name.s) - size, "%02x", digest[i]);
	snprintf(name.s + size, sizeof(name.s) - size, "%s", suffix);
	return name;
}

/* A folder that root made by running a command must not lock the daemon's user out. */
static void hand_to_parents_owner(int folder)
{
	struct stat parent;

	if (geteuid() == 0 && fstatat(folder, "..", &parent, 0) == 0 &&
	    fchown(folder, parent.st_uid, parent.st_gid) != 0)
		log_warning("cannot give the download folder to its parent's owner: %s",
		            strerror(errno));
}

int mirror_folder_open(const char *path, struct error *error)
{
	bool missing = access(path, F_OK) != 0;

	if (!folder_make(path, error)) {
		error_format(error, "%s; " STATE_HINT, error->text);
		return -1;
	}

	/* Root follows no link that the folder's owner may have left. */
	int folder =
		open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC | (geteuid() == 0 ? O_NOFOLLOW : 0));

	if (folder >= 0 && missing)
		hand_to_parents_owner(folder);
	if (folder < 0)
		error_format(error, "cannot open %s: %s; " STATE_HINT, path, strerror(errno));
	return folder;
}

int mirror_file_create(int folder, const char *name)
{
	unlinkat(folder, name, 0);
	return openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
}

struct mirror_record mirror_record_load(const char *folder, const char *url)
{
	struct mirror_record record = { 0 };
	char *path = xasprintf("%s/%s", folder, mirror_name(url, ".json").s);
	json_t *json = json_load_file(path, 0, NULL);
	const char *source, *etag, *fault;
	json_int_t modified, bytes, entries, checked, tried, not_before;

	if (json_unpack(json, LAYOUT, "source", &source, "etag", &etag, "modified", &modified,
	                "bytes", &bytes, "entries", &entries, "checked", &checked, "tried", &tried,
	                "not_before", &not_before, "fault", &fault) == 0) {
		record = (struct mirror_record){ .version.modified = modified,
			                         .bytes = bytes,
			                         .entries = entries,
			                         .checked = checked,
			                         .tried = tried,
			                         .not_before = not_before };
		snprintf(record.source.s, sizeof(record.source.s), "%s", source);
		snprintf(record.version.etag, sizeof(record.version.etag), "%s", etag);
		error_format(&record.fault, "%s", fault);
	}
	json_decref(json);
	free(path);
	return record;
}

bool mirror_record_save(int folder, const char *url, const struct mirror_record *record,
                        struct error *error)
{
	json_t *json = json_pack(LAYOUT, "source", record->source.s, "etag", record->version.etag,
	                         "modified", (json_int_t)record->version.modified, "bytes",
	                         (json_int_t)record->bytes, "entries", (json_int_t)record->entries,
	                         "checked", (json_int_t)record->checked, "tried",
	                         (json_int_t)record->tried, "not_before",
	                         (json_int_t)record->not_before, "fault", record->fault.text);
	struct mirror_name draft = mirror_name(url, ".json.part");
	int fd = mirror_file_create(folder, draft.s);

	/* Only for people, who want to know which file is which. */
	json_object_set_new(json, "url", json_string(url_text(url).s));
	bool ok = fd >= 0 && json_dumpfd(json, fd, JSON_INDENT(1)) == 0 && fsync(fd) == 0 &&
	          renameat(folder, draft.s, folder, mirror_name(url, ".json").s) == 0;

	if (!ok) {
		error_format(error, "%s: cannot save its record: %s", url_text(url).s,
		             strerror(errno));
		unlinkat(folder, draft.s, 0);
	}
	if (fd >= 0)
		close(fd);
	json_decref(json);
	return ok;
}

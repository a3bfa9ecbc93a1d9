#include "tests/support/unit.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/mem.h"

static char scratch_folder[] = "/tmp/cutwatch-test-XXXXXX";
static bool scratch_made;
static char **kept_paths;
static size_t kept_count;

void assert_contains_at(const char *text, const char *part, const char *file, int line)
{
	if (text && strstr(text, part))
		return;
	print_error("\"%s\" lacks \"%s\"\n", text ? text : "(null)", part);
	_fail(file, line);
}

struct addr addr_of(const char *text)
{
	struct addr addr;

	assert_true(addr_parse(text, &addr));
	return addr;
}

struct prefix prefix_of(const char *text)
{
	struct prefix prefix = { 0 };

	assert_true(prefix_parse(text, &prefix, NULL));
	return prefix;
}

static const char *keep_path(const char *folder, const char *name)
{
	char *path = xasprintf("%s/%s", folder, name);

	*ARRAY_APPEND(kept_paths, kept_count) = path;
	return path;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
	(void)status, (void)kind, (void)walk;
	return remove(path);
}

static void remove_scratch(void)
{
	nftw(scratch_folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_path(const char *name)
{
	if (!scratch_made) {
		assert_non_null(mkdtemp(scratch_folder));
		atexit(remove_scratch);
		scratch_made = true;
	}
	return keep_path(scratch_folder, name);
}

const char *scratch_file(const char *name, const void *bytes, size_t size)
{
	const char *path = scratch_path(name);
	FILE *file = fopen(path, "wb");

	assert_non_null(file);
	assert_int_equal(fwrite(bytes, 1, size, file), size);
	assert_int_equal(fclose(file), 0);
	return path;
}

const char *scratch_text(const char *name, const char *text)
{
	return scratch_file(name, text, strlen(text));
}

const char *public_data(const char *name)
{
	const char *folder = getenv("CUTWATCH_DATA");
	const char *path = keep_path(folder ? folder : "../shared/data", name);

	if (access(path, R_OK) != 0) {
		print_message("skipped: the public data file %s is absent\n", path);
		skip();
	}
	return path;
}

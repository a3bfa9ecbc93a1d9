#include <glob.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "tests/support/unit.h"

static struct error error;

static void assert_holds(const char *path, const char *expected)
{
	char *text = text_read_file(path, 100, &error);

	assert_string_equal(text, expected);
	free(text);
}

TEST(folders_are_made_with_their_parents)
{
	assert_true(folder_make(scratch_path("a/b//c/"), &error));
	assert_true(folder_make(scratch_path("a/b/c"), &error));
	scratch_text("a/b/c/file", "");
	assert_false(folder_make(scratch_path("a/b/c/file/d"), &error));
	assert_contains(error.text, "file/d: Not a directory");
}

TEST(a_replaced_file_keeps_its_mode_and_its_link)
{
	const char *path = scratch_text("target", "old\n"), *link = scratch_path("link");
	struct stat file;

	assert_int_equal(chmod(path, 0640), 0);
	assert_int_equal(symlink(path, link), 0);
	assert_true(file_replace(link, "new\n", 4, NULL, NULL, &error));
	assert_holds(path, "new\n");
	assert_int_equal(stat(path, &file), 0);
	assert_int_equal(file.st_mode, S_IFREG | 0640);
}

static bool refuse(const char *draft, void *expected, struct error *why)
{
	assert_holds(draft, expected);
	return error_set(why, "refused");
}

TEST(a_refused_draft_leaves_no_trace)
{
	const char *path = scratch_text("kept", "old\n");
	char text[] = "new\n";
	glob_t found;

	assert_false(file_replace(path, text, 4, refuse, text, &error));
	assert_string_equal(error.text, "refused");
	assert_holds(path, "old\n");
	assert_int_equal(glob(scratch_path("kept?*"), 0, NULL, &found), GLOB_NOMATCH);
	assert_false(file_replace(scratch_path("."), text, 4, NULL, NULL, &error));
	assert_contains(error.text, "not a regular file");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(folders_are_made_with_their_parents),
		cmocka_unit_test(a_replaced_file_keeps_its_mode_and_its_link),
		cmocka_unit_test(a_refused_draft_leaves_no_trace),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

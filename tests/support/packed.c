#include "tests/support/packed.h"

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/mem.h"
#include "tests/support/unit.h"

char *packed_bytes(const char *tool, const char *path, size_t *size)
{
	/* The lowest level has the smallest blocks, so that a small file has several. */
	const char *arguments[] = { tool, "-1", "-c", path, NULL };
	int out = memfd_create("packed", MFD_CLOEXEC), status = -1;
	posix_spawn_file_actions_t actions;
	pid_t child;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, out, STDOUT_FILENO);
	if (posix_spawnp(&child, tool, &actions, NULL, (char *const *)arguments, environ) == 0)
		waitpid(child, &status, 0);
	posix_spawn_file_actions_destroy(&actions);
	assert_int_equal(status, 0);

	*size = (size_t)lseek(out, 0, SEEK_END);
	char *bytes = xcalloc(*size, 1);
	assert_int_equal(pread(out, bytes, *size, 0), *size);
	close(out);
	return bytes;
}

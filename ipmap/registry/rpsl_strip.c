#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <unistd.h>
#include <zlib.h>

#include "base/mem.h"
#include "ipmap/registry/rpsl.h"

#define COPY_BYTES ((size_t)1 << 24)

static void write_attribute(gzFile out, enum rpsl_key key, const char *value)
{
	gzputs(out, rpsl_key_name(key));
	gzputs(out, ": ");
	gzputs(out, value);
	gzputc(out, '\n');
}

/* An object of another class leaves a nameless stub, so that the dump keeps its count. */
static bool write_object(void *out, const struct rpsl_object *object, struct error *cause)
{
	(void)cause;
	if (object->class == RPSL_OTHER_CLASS)
		write_attribute(out, object->class, "");
	for (size_t i = 0; i < object->count; i++)
		write_attribute(out, object->attributes[i].key, object->attributes[i].value);
	gzputc(out, '\n');
	return true;
}

static bool fail_to_write(const char *path, struct error *error)
{
	return error_set(error, "%s: cannot rewrite it: %s", path, strerror(errno));
}

static bool write_stripped(const char *path, int scratch, const _Atomic bool *cancel,
                           struct error *error)
{
	int copy = fcntl(scratch, F_DUPFD_CLOEXEC, 0);
	gzFile out = copy < 0 ? NULL : gzdopen(copy, "wb1");
	struct load_report report;
	int fault;

	if (!out)
		return fail_to_write(path, error);

	bool ok = rpsl_read(path, &(struct rpsl_sink){ write_object, out, cancel }, &report, error);

	gzerror(out, &fault);
	if (gzclose(out) != Z_OK || fault != Z_OK)
		return fail_to_write(path, error);
	return ok;
}

static bool copy_back(int scratch, const char *path, struct error *error)
{
	int fd = open(path, O_WRONLY | O_TRUNC | O_NOFOLLOW | O_CLOEXEC);
	off_t offset = 0;
	ssize_t copied;

	if (fd < 0)
		return fail_to_write(path, error);
	do
		copied = sendfile(fd, scratch, &offset, COPY_BYTES);
	while (copied > 0);
	return (close(fd) == 0 && copied == 0) || fail_to_write(path, error);
}

bool rpsl_strip(const char *path, const _Atomic bool *cancel, struct error *error)
{
	char *name = xasprintf("%s.XXXXXX", path);
	int scratch = mkostemp(name, O_CLOEXEC);
	bool ok = (scratch >= 0 && unlink(name) == 0) || fail_to_write(path, error);

	ok = ok && write_stripped(path, scratch, cancel, error) && copy_back(scratch, path, error);
	if (scratch >= 0)
		close(scratch);
	free(name);
	return ok;
}

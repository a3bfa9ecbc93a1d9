#include "base/input.h"

#include <archive.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/mem.h"

#define BLOCK_SIZE ((size_t)64 * 1024)

struct input {
	char *path;
	int fd;
	struct archive *archive;
	uint8_t *buffer;
	size_t capacity, start, end;
	uint64_t total;
	bool ended, failed;
	struct error fault;
};

static void fail_to_unpack(struct input *input)
{
	const char *cause = archive_error_string(input->archive);

	input->ended = input->failed = true;
	error_format(&input->fault, "%s: the file is cut off or damaged (%s)", input->path,
	             cause ? cause : "truncated input");
}

struct input *input_open(const char *path, struct error *error)
{
	bool standard = strcmp(path, "-") == 0;
	int fd = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
	struct archive_entry *entry;

	if (fd < 0) {
		error_format(error, "%s: %s", path, strerror(errno));
		return NULL;
	}
	struct input *input = xcalloc(1, sizeof(*input));
	input->path = xstrdup(standard ? "standard input" : path);
	input->fd = fd;
	input->capacity = BLOCK_SIZE;
	input->buffer = xcalloc(1, input->capacity);
	input->archive = archive_read_new();
	archive_read_support_filter_gzip(input->archive);
	archive_read_support_filter_bzip2(input->archive);
	archive_read_support_filter_xz(input->archive);
	archive_read_support_filter_zstd(input->archive);
	archive_read_support_format_raw(input->archive);
	archive_read_support_format_empty(input->archive);

	int status = archive_read_open_fd(input->archive, fd, BLOCK_SIZE);
	if (status == ARCHIVE_OK)
		status = archive_read_next_header(input->archive, &entry);
	if (status == ARCHIVE_EOF)
		input->ended = true;
	else if (status != ARCHIVE_OK)
		fail_to_unpack(input);
	return input;
}

void input_close(struct input *input)
{
	if (!input)
		return;
	archive_read_free(input->archive);
	close(input->fd);
	free(input->buffer);
	free(input->path);
	free(input);
}

const char *input_path(const struct input *input)
{
	return input->path;
}

/* Grows only as bytes arrive, so a false length field in a small file costs no memory. */
static void make_room(struct input *input)
{
	if (input->start > 0) {
		input->end -= input->start;
		memmove(input->buffer, input->buffer + input->start, input->end);
		input->start = 0;
	}
	if (input->capacity - input->end < BLOCK_SIZE) {
		input->capacity *= 2;
		input->buffer = xreallocarray(input->buffer, input->capacity, 1);
	}
}

static void fill(struct input *input)
{
	make_room(input);
	ssize_t size = archive_read_data(input->archive, input->buffer + input->end, BLOCK_SIZE);
	if (size < 0) {
		fail_to_unpack(input);
		return;
	}
	input->ended = size == 0;
	input->end += (size_t)size;
	input->total += (size_t)size;
}

struct cursor input_peek(struct input *input, size_t wanted)
{
	while (input->end - input->start < wanted && !input->ended)
		fill(input);
	return (struct cursor){ .at = input->buffer + input->start,
		                .left = input->end - input->start };
}

void input_consume(struct input *input, size_t size)
{
	size_t shown = input->end - input->start;

	input->start += size < shown ? size : shown;
}

bool input_ok(const struct input *input, struct error *error)
{
	if (input->failed)
		*error = input->fault;
	return !input->failed;
}

static ssize_t read_for_stream(void *input, char *out, size_t size)
{
	struct cursor c = input_peek(input, 1);

	size = size < c.left ? size : c.left;
	memcpy(out, c.at, size);
	input_consume(input, size);
	return (ssize_t)size;
}

FILE *input_stream(struct input *input)
{
	FILE *stream = fopencookie(input, "r", (cookie_io_functions_t){ .read = read_for_stream });

	if (!stream)
		abort(); /* out of memory */
	return stream;
}

/*
 * libarchive reads xz and zstd. gzip and bzip2, in which routing data comes, go to their own
 * libraries: libarchive ignores gzip's checksum, and drops the last 64 KiB of a cut-off file.
 */
#include "base/unpack.h"

#include <archive.h>
#include <bzlib.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include "base/cursor.h"
#include "base/mem.h"

#define MAGIC_SIZE 4

typedef ssize_t read_function(struct unpacker *, void *out, size_t size, struct error *cause);

struct unpacker {
	int fd;
	int read_errno;
	bool file_ended;
	read_function *read;
	struct archive *archive;
	z_stream gzip;
	bz_stream bzip2;
	bool in_stream; /* a file may hold several, one after another */
	const char *fault;
	struct cursor pending; /* read from the file, and not yet unpacked */
	uint8_t buffer[64 * 1024];
};

static size_t read_file(struct unpacker *unpacker, void *out, size_t size)
{
	ssize_t got = 0;

	while (!unpacker->file_ended && (got = read(unpacker->fd, out, size)) < 0 && errno == EINTR)
		continue;
	if (got < 0)
		unpacker->read_errno = errno;
	unpacker->file_ended = got <= 0;
	return got > 0 ? (size_t)got : 0;
}

/* False at the end of the file. */
static bool refill(struct unpacker *unpacker)
{
	if (unpacker->pending.left == 0) {
		unpacker->pending.at = unpacker->buffer;
		unpacker->pending.left =
			read_file(unpacker, unpacker->buffer, sizeof(unpacker->buffer));
	}
	return unpacker->pending.left > 0;
}

static ssize_t damaged(struct error *cause, const char *detail)
{
	error_format(cause, "the file is cut off or damaged (%s)",
	             detail ? detail : "it ends early");
	return -1;
}

static ssize_t read_plain(struct unpacker *unpacker, void *out, size_t size, struct error *cause)
{
	(void)cause;
	if (unpacker->pending.left == 0)
		return (ssize_t)read_file(unpacker, out, size);
	size = size < unpacker->pending.left ? size : unpacker->pending.left;
	cursor_copy(&unpacker->pending, size, out);
	return (ssize_t)size;
}

/* Each unpacks what it can of the pending bytes, and returns how many came out. */
typedef size_t step_function(struct unpacker *, void *out, unsigned size);

static size_t step_gzip(struct unpacker *unpacker, void *out, unsigned size)
{
	const int gzip_header = 16;
	z_stream *stream = &unpacker->gzip;

	if (!unpacker->in_stream && inflateInit2(stream, MAX_WBITS + gzip_header) != Z_OK)
		abort(); /* out of memory */
	stream->next_in = unpacker->pending.at;
	stream->avail_in = (unsigned)unpacker->pending.left;
	stream->next_out = out;
	stream->avail_out = size;

	int status = inflate(stream, Z_NO_FLUSH);
	cursor_skip(&unpacker->pending, unpacker->pending.left - stream->avail_in);
	unpacker->in_stream = status == Z_OK || status == Z_BUF_ERROR;
	if (!unpacker->in_stream && status != Z_STREAM_END)
		unpacker->fault = stream->msg ? stream->msg : "bad gzip data";
	if (!unpacker->in_stream)
		inflateEnd(stream);
	return size - stream->avail_out;
}

static size_t step_bzip2(struct unpacker *unpacker, void *out, unsigned size)
{
	bz_stream *stream = &unpacker->bzip2;

	if (!unpacker->in_stream && BZ2_bzDecompressInit(stream, 0, 0) != BZ_OK)
		abort(); /* out of memory */
	stream->next_in = (char *)unpacker->pending.at;
	stream->avail_in = (unsigned)unpacker->pending.left;
	stream->next_out = out;
	stream->avail_out = size;

	int status = BZ2_bzDecompress(stream);
	cursor_skip(&unpacker->pending, unpacker->pending.left - stream->avail_in);
	unpacker->in_stream = status == BZ_OK;
	if (!unpacker->in_stream && status != BZ_STREAM_END)
		unpacker->fault = "bad bzip2 data";
	if (!unpacker->in_stream)
		BZ2_bzDecompressEnd(stream);
	return size - stream->avail_out;
}

static ssize_t read_in_steps(struct unpacker *unpacker, step_function *step, void *out, size_t size,
                             struct error *cause)
{
	while (!unpacker->fault) {
		bool more = refill(unpacker);

		if (!more && !unpacker->in_stream)
			return 0;
		/* Zeros may pad the file after a stream. */
		if (!unpacker->in_stream && unpacker->pending.at[0] == 0) {
			cursor_skip(&unpacker->pending, 1);
			continue;
		}
		size_t got = step(unpacker, out, size < INT_MAX ? (unsigned)size : INT_MAX);
		if (got > 0)
			return (ssize_t)got;
		if (!more && unpacker->in_stream)
			break;
	}
	return damaged(cause, unpacker->fault);
}

static ssize_t read_gzip(struct unpacker *unpacker, void *out, size_t size, struct error *cause)
{
	return read_in_steps(unpacker, step_gzip, out, size, cause);
}

static ssize_t read_bzip2(struct unpacker *unpacker, void *out, size_t size, struct error *cause)
{
	return read_in_steps(unpacker, step_bzip2, out, size, cause);
}

static la_ssize_t feed_archive(struct archive *archive, void *context, const void **bytes)
{
	struct unpacker *unpacker = context;
	size_t size = refill(unpacker) ? unpacker->pending.left : 0;

	(void)archive;
	*bytes = unpacker->pending.at;
	cursor_skip(&unpacker->pending, size);
	return (la_ssize_t)size;
}

static int open_archive(struct unpacker *unpacker)
{
	struct archive *archive = unpacker->archive = archive_read_new();
	struct archive_entry *entry;

	archive_read_support_filter_xz(archive);
	archive_read_support_filter_zstd(archive);
	archive_read_support_format_raw(archive);
	archive_read_support_format_empty(archive);

	int status = archive_read_open(archive, unpacker, NULL, feed_archive, NULL);
	if (status != ARCHIVE_OK)
		return status;
	/* Too short to be recognised, it would be passed on as it is. */
	if (archive_filter_count(archive) < 2)
		return ARCHIVE_FATAL;
	return archive_read_next_header(archive, &entry);
}

static ssize_t read_archive(struct unpacker *unpacker, void *out, size_t size, struct error *cause)
{
	int status = unpacker->archive ? ARCHIVE_OK : open_archive(unpacker);

	if (status == ARCHIVE_EOF)
		return 0;

	ssize_t got = status == ARCHIVE_OK ? archive_read_data(unpacker->archive, out, size) : -1;
	return got >= 0 ? got : damaged(cause, archive_error_string(unpacker->archive));
}

static read_function *reader_for(struct cursor head)
{
	static const struct {
		uint32_t magic, mask;
		read_function *read;
	} formats[] = {
		{ 0x1f8b0800, 0xffffffe0, read_gzip },    { 0x425a6830, 0xfffffff0, read_bzip2 },
		{ 0xfd377a58, 0xffffffff, read_archive }, /* xz */
		{ 0x28b52ffd, 0xffffffff, read_archive }, /* zstd */
		{ 0x502a4d18, 0xffffffff, read_archive }, /* zstd, as pzstd starts it */
	};
	uint32_t magic;

	if (!cursor_u32(&head, &magic))
		return read_plain;
	for (size_t i = 0; i < COUNT_OF(formats); i++) {
		if ((magic & formats[i].mask) == formats[i].magic)
			return formats[i].read;
	}
	return read_plain;
}

struct unpacker *unpacker_new(int fd)
{
	struct unpacker *unpacker = xcalloc(1, sizeof(*unpacker));
	size_t size = 0;

	unpacker->fd = fd;
	while (size < MAGIC_SIZE && !unpacker->file_ended)
		size += read_file(unpacker, unpacker->buffer + size,
		                  sizeof(unpacker->buffer) - size);
	unpacker->pending = (struct cursor){ unpacker->buffer, size };
	unpacker->read = reader_for(unpacker->pending);
	return unpacker;
}

void unpacker_free(struct unpacker *unpacker)
{
	if (!unpacker)
		return;
	inflateEnd(&unpacker->gzip);
	BZ2_bzDecompressEnd(&unpacker->bzip2);
	archive_read_free(unpacker->archive);
	free(unpacker);
}

ssize_t unpacker_read(struct unpacker *unpacker, void *out, size_t size, struct error *cause)
{
	ssize_t got = unpacker->read(unpacker, out, size, cause);

	if (got > 0 || unpacker->read_errno == 0)
		return got;
	error_format(cause, "%s", strerror(unpacker->read_errno));
	return -1;
}

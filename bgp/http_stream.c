#include "bgp/http_stream.h"

#include <stdlib.h>

#include "base/http.h"
#include "base/mem.h"
#include "base/rng.h"
#include "bgp/line_joiner.h"

enum {
	LONGEST_BACKOFF_BEATS = 30,
	/* A stream can be quiet for days. With the kernel's nine probes, a dead one ends in 28 s.
	 */
	KEEPALIVE_IDLE_SECONDS = 10,
	KEEPALIVE_INTERVAL_SECONDS = 2,
};

struct http_stream {
	struct feed *feed;
	struct curl_loop *loop;
	const char *url;
	struct curl_slist *headers;
	struct http_stream_listener listener;
	CURL *handle; /* NULL while it waits to try again */
	struct line_joiner lines;
	struct event *retry;
	usec_t started, backoff;
	struct rng rng;
};

static size_t on_bytes(char *bytes, size_t size, size_t count, void *context)
{
	struct http_stream *stream = context;

	line_joiner_add(&stream->lines, bytes, size * count);
	return size * count;
}

/*
 * Parsing the bundle of all authorities holds up the loop for 25 ms on each connection. Where
 * libcurl also knows their folder, only the one that is needed is read.
 */
static void load_authorities_lazily(CURL *handle)
{
#if CURL_AT_LEAST_VERSION(7, 84, 0)
	char *folder = NULL;

	curl_easy_getinfo(handle, CURLINFO_CAPATH, &folder);
	if (folder && !getenv("SSL_CERT_FILE"))
		curl_easy_setopt(handle, CURLOPT_CAINFO, NULL);
#else
	(void)handle;
#endif
}

static void on_retry(evutil_socket_t fd __attribute__((unused)), short what __attribute__((unused)),
                     void *context)
{
	struct http_stream *stream = context;
	CURL *handle = http_handle_new(stream->url);

	load_authorities_lazily(handle);
	curl_easy_setopt(handle, CURLOPT_HTTPHEADER, stream->headers);
	curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, on_bytes);
	curl_easy_setopt(handle, CURLOPT_WRITEDATA, stream);
	curl_easy_setopt(handle, CURLOPT_PRIVATE, stream);
	curl_easy_setopt(handle, CURLOPT_FAILONERROR, 1L);
	/* A connection each, so that giving one up really leaves a dead socket behind. */
	curl_easy_setopt(handle, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
	curl_easy_setopt(handle, CURLOPT_FORBID_REUSE, 1L);
	curl_easy_setopt(handle, CURLOPT_TCP_KEEPIDLE, (long)KEEPALIVE_IDLE_SECONDS);
	curl_easy_setopt(handle, CURLOPT_TCP_KEEPINTVL, (long)KEEPALIVE_INTERVAL_SECONDS);
	stream->handle = handle;
	stream->started = clock_mono();
	curl_loop_add(stream->loop, handle);
}

static void drop_request(struct http_stream *stream)
{
	if (!stream->handle)
		return;
	curl_loop_remove(stream->loop, stream->handle);
	curl_easy_cleanup(stream->handle);
	stream->handle = NULL;
	line_joiner_clear(&stream->lines);
}

/* The jitter keeps all who lost the server at once from returning at once. */
static void retry_later(struct http_stream *stream)
{
	usec_t beat = stream->feed->beat, longest = LONGEST_BACKOFF_BEATS * beat;

	if (stream->backoff == 0 || clock_mono() - stream->started > longest)
		stream->backoff = beat;
	else
		stream->backoff = 2 * stream->backoff < longest ? 2 * stream->backoff : longest;
	timer_start(stream->retry,
	            stream->backoff - rng_below(&stream->rng, (uint32_t)(stream->backoff / 2)));
}

void http_stream_restart(struct http_stream *stream, const char *why)
{
	if (!stream->handle)
		return;
	line_joiner_finish(&stream->lines);
	drop_request(stream);
	retry_later(stream);
	stream->listener.ended(stream->listener.context, why);
}

static void on_done(void *owner, CURLcode result)
{
	struct http_stream *stream = owner;
	struct error fault = http_fault(stream->handle, result);

	http_stream_restart(stream,
	                    result == CURLE_OK ? "the server ended the stream" : fault.text);
}

struct curl_loop *http_stream_loop_new(struct event_base *base)
{
	return curl_loop_new(base, on_done);
}

struct http_stream *http_stream_new(struct feed *feed, struct curl_loop *loop, const char *url,
                                    const char *header, struct http_stream_listener listener)
{
	struct http_stream *stream = xcalloc(1, sizeof(*stream));

	stream->feed = feed;
	stream->loop = loop;
	stream->url = url;
	stream->headers = curl_slist_append(NULL, header);
	stream->listener = listener;
	stream->lines = (struct line_joiner){ .line = listener.line, .context = listener.context };
	stream->rng.state = (uint64_t)clock_wall() ^ (uintptr_t)stream;
	stream->retry = evtimer_new(feed->base, on_retry, stream);
	timer_start(stream->retry, 0);
	return stream;
}

void http_stream_free(struct http_stream *stream)
{
	if (!stream)
		return;
	drop_request(stream);
	event_free(stream->retry);
	curl_slist_free_all(stream->headers);
	free(stream);
}

/* A server may hold back its header until the first line, so no status is waited for. */
bool http_stream_is_open(const struct http_stream *stream)
{
	curl_off_t sent_after = 0;

	if (stream->handle)
		curl_easy_getinfo(stream->handle, CURLINFO_PRETRANSFER_TIME_T, &sent_after);
	return sent_after > 0;
}

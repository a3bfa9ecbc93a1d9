/* An answer to a request. It can be made on any thread, and is sent from the loop. */
#pragma once

#include <event2/buffer.h>
#include <event2/http.h>
#include <jansson.h>

#define HTTP_UNAUTHORIZED     401
#define HTTP_FORBIDDEN        403
#define HTTP_UNSUPPORTED_TYPE 415

#define JSON_TYPE "application/json"

struct answer {
	int code;
	const char *type; /* static */
	struct evbuffer *bytes;
};

/* With no bytes yet. */
struct answer answer_new(int code, const char *type);
/* Takes the reference. */
struct answer answer_json(int code, json_t *);
/* {"error": "..."} */
struct answer answer_error(int code, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Appends the JSON, and takes the reference. */
void answer_add_json(struct answer *, json_t *);
/* Frees the answer. */
void answer_send(struct evhttp_request *, struct answer);

/* libevent's HTTP server, with a listener that can move and bounds on what clients can use. */
#pragma once

#include <event2/http.h>

#include "daemon/web/config.h"

struct server;

typedef void request_handler(struct evhttp_request *, void *context);

/* NULL on failure. */
struct server *server_new(struct event_base *, request_handler *, void *context, struct error *);
void server_free(struct server *);

/* Listens there instead, or nowhere if it is off. After a failure, it listens where it did. */
bool server_listen(struct server *, const struct http_listen *, struct error *);
/* Once a second. */
void server_tick(struct server *, usec_t mono);

#include "daemon/web/server.h"

#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/mem.h"

#define MOST_CONNECTIONS  64
#define MOST_HEADER_BYTES 16384
#define MOST_BODY_BYTES   4096
#define MOST_UNREAD_BYTES 65536
#define IDLE_SECONDS      30
#define BACKLOG           64

struct client {
	struct server *server;
	struct bufferevent *socket;
	bool watched, evicted;
	TAILQ_ENTRY(client) link;
};

struct server {
	struct event_base *base;
	struct evhttp *http;
	struct evhttp_bound_socket *bound; /* NULL while it listens nowhere */
	struct http_listen at;             /* only its address is valid */
	struct event *admit;
	TAILQ_HEAD(, client) clients; /* oldest first */
	size_t staying;               /* those not evicted */
};

static void forget_client(struct evhttp_connection *connection, void *context)
{
	struct client *client = context;

	(void)connection;
	client->server->staying -= !client->evicted;
	TAILQ_REMOVE(&client->server->clients, client, link);
	free(client);
}

/* libevent 2.1 hands out a new connection only as the argument of its socket's callbacks. */
static void watch_client(struct client *client)
{
	struct bufferevent *socket = client->socket;
	void *connection;

	bufferevent_getcb(socket, NULL, NULL, NULL, &connection);
	client->watched = true;
	if (connection)
		evhttp_connection_set_closecb(connection, forget_client, client);
	else
		forget_client(NULL, client);
	bufferevent_decref(socket);
}

/* The oldest make room, so that idle or slow clients cannot lock the operator out. */
static void admit_clients(evutil_socket_t fd, short what, void *context)
{
	struct server *server = context;
	struct client *client, *next;

	(void)fd, (void)what;
	for (client = TAILQ_FIRST(&server->clients); client; client = next) {
		next = TAILQ_NEXT(client, link);
		if (server->staying > MOST_CONNECTIONS && !client->evicted) {
			shutdown(bufferevent_getfd(client->socket), SHUT_RDWR);
			client->evicted = true;
			server->staying--;
		}
		if (!client->watched)
			watch_client(client);
	}
}

static struct bufferevent *new_client(struct event_base *base, void *context)
{
	struct server *server = context;
	struct bufferevent *socket = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);

	if (!socket)
		return NULL;

	struct client *client = xcalloc(1, sizeof(*client));

	*client = (struct client){ .server = server, .socket = socket };
	bufferevent_setwatermark(socket, EV_READ, 0, MOST_UNREAD_BYTES);
	bufferevent_incref(socket);
	TAILQ_INSERT_TAIL(&server->clients, client, link);
	event_active(server->admit, 0, 0);
	/* A flood must take neither the loop nor all descriptors. server_tick lets it go on. */
	if (++server->staying >= (size_t)2 * MOST_CONNECTIONS)
		evconnlistener_disable(evhttp_bound_socket_get_listener(server->bound));
	return socket;
}

struct server *server_new(struct event_base *base, request_handler *handler, void *context,
                          struct error *error)
{
	struct server *server = xcalloc(1, sizeof(*server));

	server->base = base;
	server->http = evhttp_new(base);
	server->admit = event_new(base, -1, 0, admit_clients, server);
	TAILQ_INIT(&server->clients);
	if (!server->http || !server->admit) {
		error_format(error, "cannot start the HTTP server: out of memory");
		server_free(server);
		return NULL;
	}
	evhttp_set_max_headers_size(server->http, MOST_HEADER_BYTES);
	evhttp_set_max_body_size(server->http, MOST_BODY_BYTES);
	evhttp_set_timeout(server->http, IDLE_SECONDS);
	evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD |
	                                                 EVHTTP_REQ_POST | EVHTTP_REQ_PUT |
	                                                 EVHTTP_REQ_DELETE | EVHTTP_REQ_OPTIONS);
	evhttp_set_bevcb(server->http, new_client, server);
	evhttp_set_gencb(server->http, handler, context);
	return server;
}

void server_free(struct server *server)
{
	if (!server)
		return;
	admit_clients(-1, 0, server);
	if (server->http)
		evhttp_free(server->http);
	if (server->admit)
		event_free(server->admit);
	free(server);
}

/* Out of descriptors, the listener would stay readable and spin the loop. */
static void pause_listener(struct evconnlistener *listener, void *context)
{
	(void)context;
	evconnlistener_disable(listener);
}

static bool bind_listener(struct server *server, const struct http_listen *listen)
{
	struct evconnlistener *listener = evconnlistener_new_bind(
		server->base, NULL, NULL,
		LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE, BACKLOG,
		&listen->address.any, listen->address_size);

	if (!listener)
		return false;
	evconnlistener_set_error_cb(listener, pause_listener);
	server->bound = evhttp_bind_listener(server->http, listener);
	server->at = *listen;
	if (!server->bound)
		evconnlistener_free(listener);
	return server->bound;
}

/* A connection must not outlast its address, since the new one may need no token. */
static void drop_clients(struct server *server)
{
	const struct client *client;

	TAILQ_FOREACH (client, &server->clients, link)
		shutdown(bufferevent_getfd(client->socket), SHUT_RDWR);
}

bool server_listen(struct server *server, const struct http_listen *listen, struct error *error)
{
	struct http_listen before = server->at;
	bool was_listening = server->bound;

	if (was_listening && !listen->off && before.address_size == listen->address_size &&
	    memcmp(&before.address, &listen->address, (size_t)listen->address_size) == 0)
		return true;
	/* The old address goes first, since it may overlap the new one. */
	if (was_listening)
		evhttp_del_accept_socket(server->http, server->bound);
	server->bound = NULL;
	drop_clients(server);
	if (listen->off || bind_listener(server, listen))
		return true;
	error_format(error, "cannot serve the web page at %s: %s",
	             listen->text ? listen->text : HTTP_DEFAULT_LISTEN, strerror(errno));
	if (was_listening)
		bind_listener(server, &before);
	return false;
}

void server_tick(struct server *server)
{
	if (server->bound)
		evconnlistener_enable(evhttp_bound_socket_get_listener(server->bound));
}

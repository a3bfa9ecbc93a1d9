#include "bgp/curl_loop.h"

#include <stdlib.h>

#include "base/mem.h"
#include "bgp/feed_driver.h"

struct curl_loop {
	struct event_base *base;
	CURLM *multi;
	struct event *timer;
	void (*done)(void *owner, CURLcode);
};

static void report_finished(struct curl_loop *loop)
{
	int queued;

	for (CURLMsg *message; (message = curl_multi_info_read(loop->multi, &queued));) {
		char *owner;

		if (message->msg != CURLMSG_DONE)
			continue;
		curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &owner);
		loop->done(owner, message->data.result);
	}
}

/* The timer's descriptor, -1, is also CURL_SOCKET_TIMEOUT. */
static void on_event(evutil_socket_t fd, short what, void *context)
{
	struct curl_loop *loop = context;
	int ready =
		(what & EV_READ ? CURL_CSELECT_IN : 0) | (what & EV_WRITE ? CURL_CSELECT_OUT : 0);
	int running;

	curl_multi_socket_action(loop->multi, fd, ready, &running);
	report_finished(loop);
}

static int watch_socket(CURL *handle __attribute__((unused)), curl_socket_t fd, int wish,
                        void *context, void *old_event)
{
	struct curl_loop *loop = context;
	struct event *event = NULL;

	if (old_event)
		event_free(old_event);
	if (wish != CURL_POLL_REMOVE) {
		int what =
			(wish & CURL_POLL_IN ? EV_READ : 0) | (wish & CURL_POLL_OUT ? EV_WRITE : 0);

		event = event_new(loop->base, fd, (short)(what | EV_PERSIST), on_event, loop);
		event_add(event, NULL);
	}
	curl_multi_assign(loop->multi, fd, event);
	return 0;
}

static int set_timer(CURLM *multi __attribute__((unused)), long milliseconds, void *context)
{
	struct curl_loop *loop = context;

	if (milliseconds < 0)
		event_del(loop->timer);
	else
		timer_start(loop->timer, milliseconds * MILLISECOND);
	return 0;
}

struct curl_loop *curl_loop_new(struct event_base *base, void (*done)(void *owner, CURLcode))
{
	struct curl_loop *loop = xcalloc(1, sizeof(*loop));

	loop->base = base;
	loop->done = done;
	loop->timer = evtimer_new(base, on_event, loop);
	loop->multi = curl_multi_init();
	curl_multi_setopt(loop->multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
	curl_multi_setopt(loop->multi, CURLMOPT_SOCKETDATA, loop);
	curl_multi_setopt(loop->multi, CURLMOPT_TIMERFUNCTION, set_timer);
	curl_multi_setopt(loop->multi, CURLMOPT_TIMERDATA, loop);
	return loop;
}

void curl_loop_free(struct curl_loop *loop)
{
	if (!loop)
		return;
	curl_multi_cleanup(loop->multi);
	event_free(loop->timer);
	free(loop);
}

void curl_loop_add(struct curl_loop *loop, CURL *handle)
{
	curl_multi_add_handle(loop->multi, handle);
}

void curl_loop_remove(struct curl_loop *loop, CURL *handle)
{
	curl_multi_remove_handle(loop->multi, handle);
}

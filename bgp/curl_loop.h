/* Runs libcurl transfers on a libevent loop. */
#pragma once

#include <curl/curl.h>
#include <event2/event.h>

struct curl_loop;

/* `done` gets the handle's CURLOPT_PRIVATE, and must remove the handle. */
struct curl_loop *curl_loop_new(struct event_base *, void (*done)(void *owner, CURLcode));
/* Every handle must have been removed. */
void curl_loop_free(struct curl_loop *);

void curl_loop_add(struct curl_loop *, CURL *);
void curl_loop_remove(struct curl_loop *, CURL *);

/* The daemon's status in Prometheus's text format. */
#pragma once

#include <event2/buffer.h>
#include <jansson.h>

void metrics_write(const json_t *status, struct evbuffer *);

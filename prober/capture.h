/* Incoming packets, on any device, that could be answers to probes. */
#pragma once

#include "base/addr.h"
#include "base/clock.h"
#include "base/cursor.h"
#include "base/error.h"

struct capture;

/* `captured` is the kernel's wall-clock stamp. */
typedef void capture_handler(void *context, struct cursor ip_packet, usec_t captured);

/* Needs CAP_NET_RAW. Captures nothing until it has addresses. NULL on failure. */
struct capture *capture_open(struct error *);
void capture_close(struct capture *);

/* The addresses that answers are sent to. On failure the former ones stay. */
bool capture_set_addresses(struct capture *, const struct addr *, size_t count, struct error *);
/* Never blocks. */
bool capture_drain(struct capture *, capture_handler *, void *context, struct error *);
/* Packets that the kernel had no room for, since the start. */
uint64_t capture_drops(struct capture *);

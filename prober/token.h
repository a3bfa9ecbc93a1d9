/* The secrets that probes carry, and the table that matches answers to the probes in flight. */
#pragma once

#include "base/error.h"
#include "prober/packet_parse.h"

/* Source ports lie above Linux's ephemeral range, clear of this host's own connections. */
#define TOKEN_LOWEST_PORT 61000

struct token {
	/* The flow: a keyed function of the addresses, the method and the flow number. */
	uint16_t port;     /* the source port, or the echo identifier */
	uint16_t far_port; /* the destination port, or the ICMP checksum that takes its place */
	uint8_t label;     /* for the IPv6 flow label */

	/* Random, unique among the probes in flight, and never 0 or 0xffff. */
	uint16_t tag;   /* the echo sequence, the UDP checksum, or the TCP sequence's upper half */
	uint16_t check; /* the two bytes after the tag, and the IPv4 ID */
};

struct tokens;

/* NULL on failure. */
struct tokens *tokens_new(struct error *);
void tokens_free(struct tokens *);

/* Replaces whatever the slot held. `sent` is monotonic. NULL if the system has no randomness. */
const struct token *tokens_issue(struct tokens *, uint32_t slot, const struct probe *, usec_t sent);
void tokens_forget(struct tokens *, uint32_t slot);

/*
 * Finds the probe that the answer belongs to, and forgets it so that a duplicate finds nothing.
 * `captured` is the kernel's wall-clock stamp.
 */
bool tokens_redeem(struct tokens *, const struct answer *, usec_t captured, struct moment now,
                   uint32_t *slot, struct reply *);

/* The IP protocol number of the probe. */
uint8_t probe_protocol(const struct probe *);

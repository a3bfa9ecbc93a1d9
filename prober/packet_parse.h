/* Reads a captured IP packet as the answer to some probe, without asking whose. */
#pragma once

#include "base/cursor.h"
#include "prober/probe.h"

struct answer {
	struct addr from, to;
	uint8_t ttl;
	uint8_t kind;  /* enum reply_kind */
	bool is_quote; /* an ICMP error, which quotes the probe */

	/* The probe, as far as the answer shows it. What it does not show is 0. */
	struct addr source, destination;
	uint8_t protocol;
	uint16_t port, far_port, tag, check; /* see struct token */
	uint16_t ip_id;
};

/* False for anything but an echo reply, SYN-ACK, RST, time exceeded in transit or unreachable. */
bool packet_parse(struct cursor packet, struct answer *);

/* BGP messages (RFC 4271), of which the unicast routes in an UPDATE are delivered. */
#pragma once

#include "bgp/decoder.h"

enum bgp_message_type {
	BGP_OPEN = 1,
	BGP_UPDATE = 2,
};

/* How the updates of a session are written. */
struct bgp_encoding {
	bool four_byte_asns;
	bool add_path_v4, add_path_v6;
	uint32_t added_asn; /* dropped from the front of a path; 0 for none */
};

/* Splits off one message, of up to 65,535 bytes (RFC 8654). */
bool bgp_take_message(struct cursor *, uint8_t *type, struct cursor *body);

/* The decoder holds the time and the peer. A malformed message delivers nothing. */
bool bgp_decode_message(struct decoder *, struct cursor message, struct bgp_encoding);
bool bgp_decode_update(struct decoder *, struct cursor body, struct bgp_encoding);

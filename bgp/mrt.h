/* MRT records (RFC 6396 and RFC 8050), with the deprecated BGP and BGP4MP_ENTRY kinds. */
#pragma once

#include "bgp/decoder.h"

enum {
	MRT_HEADER_SIZE = 12,
	MRT_LARGEST_RECORD = 16 << 20,
};

/* Starts zeroed. */
struct mrt_reader {
	struct mrt_peer *peers; /* the latest PEER_INDEX_TABLE */
	size_t peer_count;
};

void mrt_reader_clear(struct mrt_reader *);

/* The size of the record that these bytes begin, header included; 0 if they begin none. */
size_t mrt_record_size(struct cursor bytes);
/* Records that hold no unicast routes are passed over. False if the record is malformed. */
bool mrt_decode(struct mrt_reader *, struct decoder *, struct cursor record);

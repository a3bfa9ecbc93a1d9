/* The messages of RIPE NCC's RIS Live, in their shapes of 2019 and of today. */
#pragma once

#include "bgp/json_fields.h"

/* The `data` of a message from a collector's peer; NULL for errors, pongs and the like. */
const json_t *ris_peer_message(const json_t *root);
/* False if the message is malformed. */
bool ris_decode(struct decoder *, const json_t *root);

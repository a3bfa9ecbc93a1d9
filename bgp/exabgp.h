/* The JSON that ExaBGP 4, 5 and 6 write to a helper process. */
#pragma once

#include "bgp/json_fields.h"

/* False if the message is malformed. */
bool exabgp_decode(struct decoder *, const json_t *root);

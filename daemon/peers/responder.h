/* Answers cryptographic pings on UDP. Needs no privileges. */
#pragma once

#include "daemon/peers/config.h"

struct event_base;
struct responder;

/* Keeps nothing of the config but a copy, and logs where it listens. NULL on failure. */
struct responder *responder_new(struct event_base *, const struct responder_config *,
                                struct error *);
void responder_free(struct responder *);
/* On failure it goes on as it was. */
bool responder_configure(struct responder *, const struct responder_config *, struct error *);

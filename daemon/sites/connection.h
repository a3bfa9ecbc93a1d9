/* The calls into libnats that set things up or take several steps. All of them block. */
#pragma once

#include <nats/nats.h>

#include "daemon/sites/bus.h"

struct buckets {
	jsCtx *context;
	kvStore *state, *claims;
};

/* Is always false. */
bool nats_explain(natsStatus, const char *what, struct error *);

/* Once made, it reconnects by itself until a server refuses it. NULL on failure. */
natsConnection *connection_open(const struct sites_config *, struct error *);

/* Makes those that are missing. Close them after a failure too. */
bool buckets_open(struct buckets *, natsConnection *, const struct config *, struct error *);
void buckets_close(struct buckets *);

/* Takes or renews a claim, or finds who has it. */
natsStatus buckets_claim(struct buckets *, const char *key, const char *here,
                         char holder[SITE_NAME_SIZE]);

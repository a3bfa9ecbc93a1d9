/* The calls into libnats that set things up or take several steps. All of them block. */
#pragma once

#include <nats/nats.h>

#include "daemon/sites/bus.h"

struct buckets {
	jsCtx *context;
	kvStore *state, *claims;
};

struct holder {
	char name[SITE_NAME_SIZE];
	usec_t renewed; /* by the server's wall clock, if it is another site */
};

/* Is always false. */
bool nats_explain(natsStatus, const char *what, struct error *);

/* Once made, it reconnects by itself until a server refuses it. NULL on failure. */
natsConnection *connection_open(const struct sites_config *, struct error *);
/* Connects, asks whether JetStream is there, and leaves. */
bool connection_try(const struct sites_config *, struct error *);

/* Makes those that are missing. Close them after a failure too. */
bool buckets_open(struct buckets *, natsConnection *, const struct config *, struct error *);
void buckets_close(struct buckets *);

/* Takes or renews a claim, or finds who has it. */
natsStatus buckets_claim(struct buckets *, const char *key, const char *here, struct holder *);

/* A probe and its token as an IP packet. Needs no privileges. */
#pragma once

#include "prober/token.h"

#define PACKET_CONTACT_MAX 200

struct packet_builder;

/* NULL on failure. */
struct packet_builder *packet_builder_new(struct error *);
void packet_builder_free(struct packet_builder *);

/* Text for ICMP and UDP probes, cut to PACKET_CONTACT_MAX bytes; NULL for none. */
void packet_builder_set_contact(struct packet_builder *, const char *contact);

/* The bytes last until the next call. False if memory runs out. */
bool packet_build(struct packet_builder *, const struct probe *, const struct token *,
                  struct cursor *packet);

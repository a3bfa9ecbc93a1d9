/* Ed25519 keys for the cryptographic ping. */
#pragma once

#include <stdint.h>

#include "base/cursor.h"
#include "base/error.h"

#define SIGNATURE_SIZE 64

struct private_key;

struct public_key {
	uint8_t bytes[32];
};

struct public_key_text {
	char s[45];
};

/* Writes a new key as PEM (RFC 8410) with mode 600, and never over a file. NULL on failure. */
struct private_key *private_key_create(const char *path, struct error *);
/* Refuses a file that other users may read or write. NULL on failure. */
struct private_key *private_key_load(const char *path, struct error *);
void private_key_free(struct private_key *);
struct public_key private_key_public(const struct private_key *);
bool private_key_sign(const struct private_key *, struct cursor message,
                      uint8_t signature[SIGNATURE_SIZE]);

/* In base64. */
struct public_key_text public_key_text(const struct public_key *);
bool public_key_parse(const char *text, struct public_key *);
bool public_key_verify(const struct public_key *, struct cursor message,
                       const uint8_t signature[SIGNATURE_SIZE]);

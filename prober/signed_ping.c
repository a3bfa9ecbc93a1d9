/*
 * A nonce is a serial number and its HMAC under the asker's secret. Nobody can foresee one, and the
 * asker knows each of its own again without keeping a list. Only someone on the path has seen one,
 * so only they can raise an alarm.
 */
#include "prober/signed_ping.h"

#include <endian.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <openssl/sha.h>

/* No network holds back the duplicate of a packet this long. */
#define DUPLICATE_LIFE (5 * SECOND)

#define SIZE_OF(member) sizeof(((struct signed_message *)NULL)->member)

/* They differ, so that two responders cannot be set to answer each other. */
static const char question_tag[SIZE_OF(tag)] = "cutwatch ping 1";
static const char answer_tag[SIZE_OF(tag)] = "cutwatch pong 1";

static bool read_message(struct cursor datagram, const char *tag, struct signed_message *message)
{
	return cursor_copy(&datagram, sizeof(*message), message) && datagram.left == 0 &&
	       memcmp(message->tag, tag, sizeof(message->tag)) == 0;
}

static struct cursor signed_part(const struct signed_message *message)
{
	return (struct cursor){ (const uint8_t *)message,
		                offsetof(struct signed_message, signature) };
}

bool signed_read_question(struct cursor datagram, struct signed_message *question)
{
	return read_message(datagram, question_tag, question);
}

bool signed_answer(struct signed_message *message, const struct private_key *key)
{
	memcpy(message->tag, answer_tag, sizeof(message->tag));
	return private_key_sign(key, signed_part(message), message->signature);
}

bool signed_asker_init(struct signed_asker *asker, const struct public_key *key)
{
	*asker = (struct signed_asker){ .key = *key };
	return RAND_bytes(asker->secret, sizeof(asker->secret)) == 1;
}

static bool make_nonce(const struct signed_asker *asker, uint64_t serial,
                       uint8_t nonce[SIZE_OF(nonce)])
{
	uint64_t wire_serial = htobe64(serial);
	uint8_t mac[SHA256_DIGEST_LENGTH];

	memcpy(nonce, &wire_serial, sizeof(serial));
	if (!HMAC(EVP_sha256(), asker->secret, sizeof(asker->secret), nonce, sizeof(serial), mac,
	          NULL))
		return false;
	memcpy(nonce + sizeof(serial), mac, SIZE_OF(nonce) - sizeof(serial));
	return true;
}

bool signed_ask(struct signed_asker *asker, struct signed_message *question)
{
	*question = (struct signed_message){ 0 };
	memcpy(question->tag, question_tag, sizeof(question->tag));
	return make_nonce(asker, ++asker->asked, question->nonce);
}

/* 0 if the nonce is none of ours. */
static uint64_t serial_of(const struct signed_asker *asker, const struct signed_message *answer)
{
	uint8_t expected[SIZE_OF(nonce)];
	uint64_t serial;

	memcpy(&serial, answer->nonce, sizeof(serial));
	serial = be64toh(serial);
	if (!make_nonce(asker, serial, expected) ||
	    CRYPTO_memcmp(expected, answer->nonce, sizeof(expected)) != 0)
		return 0;
	return serial;
}

enum signed_verdict signed_judge(struct signed_asker *asker, struct cursor datagram, usec_t now)
{
	struct signed_message answer;
	uint64_t serial =
		read_message(datagram, answer_tag, &answer) ? serial_of(asker, &answer) : 0;

	if (serial == 0)
		return SIGNED_IGNORED;
	if (!public_key_verify(&asker->key, signed_part(&answer), answer.signature))
		return SIGNED_FORGED;
	if (serial > asker->answered) {
		asker->answered = serial;
		asker->answered_at = now;
		return serial == asker->asked ? SIGNED_GENUINE : SIGNED_IGNORED;
	}
	if (asker->asked > asker->answered && now - asker->answered_at >= DUPLICATE_LIFE)
		return SIGNED_REPLAYED;
	return SIGNED_IGNORED;
}

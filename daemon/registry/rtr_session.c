#include "daemon/registry/rtr_session.h"

#include <arpa/inet.h>
#include <stdlib.h>

#include "base/mem.h"
#include "base/table.h"

#define HEADER_SIZE    8
#define NEWEST_VERSION 1
#define FLAG_ANNOUNCE  1

/* RFC 8210, section 6. */
#define LEAST_EXPIRY   (10 * MINUTE)
#define DEFAULT_EXPIRY (2 * HOUR)
#define MOST_EXPIRY    (2 * DAY)

enum pdu_type {
	PDU_SERIAL_NOTIFY = 0,
	PDU_SERIAL_QUERY = 1,
	PDU_RESET_QUERY = 2,
	PDU_CACHE_RESPONSE = 3,
	PDU_IPV4_PREFIX = 4,
	PDU_IPV6_PREFIX = 6,
	PDU_END_OF_DATA = 7,
	PDU_CACHE_RESET = 8,
	PDU_ROUTER_KEY = 9,
	PDU_ERROR_REPORT = 10,
};

enum {
	CODE_NO_DATA = 2,
	CODE_UNSUPPORTED_VERSION = 4,
};

enum phase {
	PHASE_IDLE,
	PHASE_ASKED,
	PHASE_RECEIVING,
};

struct pdu {
	uint8_t version, type;
	uint16_t number; /* a session id or an error code */
	struct cursor body;
};

struct payload {
	uint32_t asn;
	struct prefix prefix;
	uint8_t max_length, zero;
};

struct rtr_session {
	const struct prefix_index *scope;
	struct table *kept; /* a set of struct payload */
	size_t total;
	enum phase phase;
	uint8_t version;
	bool agreed; /* on the version */
	bool has_serial;
	bool notified; /* of news, while an answer was awaited */
	uint16_t id;
	uint32_t serial;
	usec_t expiry;
};

struct rtr_session *rtr_session_new(const struct prefix_index *scope)
{
	struct rtr_session *session = xcalloc(1, sizeof(*session));

	session->scope = scope;
	session->kept = table_new(sizeof(struct payload), sizeof(bool));
	session->version = NEWEST_VERSION;
	return session;
}

void rtr_session_free(struct rtr_session *session)
{
	if (!session)
		return;
	table_free(session->kept);
	free(session);
}

void rtr_session_reset(struct rtr_session *session)
{
	session->phase = PHASE_IDLE;
	session->agreed = session->has_serial = false;
}

size_t rtr_session_query(struct rtr_session *session, uint8_t query[RTR_LONGEST_QUERY])
{
	uint8_t size = session->has_serial ? RTR_LONGEST_QUERY : HEADER_SIZE;
	uint16_t id = htons(session->has_serial ? session->id : 0);
	uint32_t serial = htonl(session->serial);

	if (session->phase != PHASE_IDLE)
		return 0;
	session->phase = PHASE_ASKED;
	session->notified = false;
	memset(query, 0, RTR_LONGEST_QUERY);
	query[0] = session->version;
	query[1] = session->has_serial ? PDU_SERIAL_QUERY : PDU_RESET_QUERY;
	memcpy(query + 2, &id, sizeof(id));
	query[HEADER_SIZE - 1] = size;
	memcpy(query + HEADER_SIZE, &serial, sizeof(serial));
	return size;
}

static enum rtr_step fail(struct error *error, const char *what)
{
	error_format(error, "the cache %s", what);
	return RTR_FAILED;
}

static enum rtr_step take_response(struct rtr_session *session, const struct pdu *pdu,
                                   struct error *error)
{
	if (session->has_serial && pdu->number != session->id)
		return fail(error, "has changed its session id");
	if (!session->has_serial) {
		table_clear(session->kept);
		session->total = 0;
	}
	session->id = pdu->number;
	session->phase = PHASE_RECEIVING;
	return RTR_CONTINUE;
}

static bool parse_payload(struct cursor body, enum family family, uint8_t *flags,
                          struct payload *payload)
{
	unsigned bits = family_bits(family);
	struct cursor bytes;
	uint8_t length;

	if (!cursor_u8(&body, flags) || !cursor_u8(&body, &length) ||
	    !cursor_u8(&body, &payload->max_length) || !cursor_skip(&body, 1) ||
	    !cursor_take(&body, bits / 8, &bytes) || !cursor_u32(&body, &payload->asn) ||
	    body.left > 0 || length > payload->max_length || payload->max_length > bits)
		return false;

	struct addr address = addr_from_bytes(family, bytes.at);

	payload->prefix = prefix_make(&address, length);
	return true;
}

static enum rtr_step take_prefix(struct rtr_session *session, const struct pdu *pdu,
                                 struct error *error)
{
	struct payload payload = { 0 };
	uint8_t flags;

	if (!parse_payload(pdu->body, pdu->type == PDU_IPV4_PREFIX ? FAMILY_V4 : FAMILY_V6, &flags,
	                   &payload))
		return fail(error, "sent a malformed prefix");

	bool ours = scope_admits(session->scope, &payload.prefix);

	if (flags & FLAG_ANNOUNCE) {
		if (ours && table_count(session->kept) >= RTR_MOST_KEPT)
			return fail(error, "has over a million VRPs for the configured prefixes");
		if (ours)
			table_put(session->kept, &payload);
		session->total++;
	} else if (session->total == 0 || (ours && !table_remove(session->kept, &payload))) {
		return fail(error, "withdrew a VRP that it had not announced");
	} else {
		session->total--;
	}
	return RTR_CONTINUE;
}

static enum rtr_step take_end(struct rtr_session *session, struct pdu *pdu, struct error *error)
{
	uint32_t seconds = DEFAULT_EXPIRY / SECOND;

	/* Version 1 adds three intervals: refresh, retry and expire. */
	if (pdu->number != session->id || !cursor_u32(&pdu->body, &session->serial) ||
	    (pdu->version > 0 && !(cursor_skip(&pdu->body, 8) && cursor_u32(&pdu->body, &seconds))))
		return fail(error, "sent a malformed end of data");
	session->expiry = seconds * SECOND;
	if (session->expiry < LEAST_EXPIRY || session->expiry > MOST_EXPIRY)
		session->expiry = DEFAULT_EXPIRY;
	session->has_serial = true;
	session->phase = PHASE_IDLE;
	return RTR_SYNCED;
}

static enum rtr_step take_error(struct rtr_session *session, const struct pdu *pdu,
                                struct error *error)
{
	if (pdu->number == CODE_UNSUPPORTED_VERSION && session->version > 0) {
		session->version--;
		return RTR_RETRY;
	}
	if (pdu->number == CODE_NO_DATA)
		return fail(error, "has no data yet");
	if (pdu->number == CODE_UNSUPPORTED_VERSION)
		session->version = NEWEST_VERSION;
	error_format(error, "the cache reports error %u", pdu->number);
	return RTR_FAILED;
}

static enum rtr_step take_answer(struct rtr_session *session, struct pdu *pdu, struct error *error)
{
	bool asked = session->phase == PHASE_ASKED, receiving = session->phase == PHASE_RECEIVING;

	if (asked && pdu->type == PDU_CACHE_RESPONSE)
		return take_response(session, pdu, error);
	if (asked && pdu->type == PDU_CACHE_RESET && session->has_serial) {
		session->has_serial = false;
		session->phase = PHASE_IDLE;
		return RTR_ASK;
	}
	if (receiving && (pdu->type == PDU_IPV4_PREFIX || pdu->type == PDU_IPV6_PREFIX))
		return take_prefix(session, pdu, error);
	if (receiving && pdu->type == PDU_ROUTER_KEY)
		return RTR_CONTINUE;
	if (receiving && pdu->type == PDU_END_OF_DATA)
		return take_end(session, pdu, error);
	error_format(error, "the cache sent an unexpected PDU of type %u", pdu->type);
	return RTR_FAILED;
}

static enum rtr_step take_pdu(struct rtr_session *session, struct pdu *pdu, struct error *error)
{
	if (pdu->type == PDU_ERROR_REPORT)
		return take_error(session, pdu, error);
	if (pdu->type == PDU_SERIAL_NOTIFY) {
		session->notified = true;
		return RTR_CONTINUE;
	}
	/* An older cache may simply answer in its own version (RFC 8210, section 7). */
	if (!session->agreed && pdu->version < session->version)
		session->version = pdu->version;
	session->agreed = true;
	if (pdu->version != session->version)
		return fail(error, "answers in another version of RTR");
	return take_answer(session, pdu, error);
}

enum rtr_step rtr_session_read(struct rtr_session *session, struct cursor *input,
                               struct error *error)
{
	struct cursor rest = *input;
	struct pdu pdu;
	uint32_t size;

	if (session->notified && session->phase == PHASE_IDLE)
		return RTR_ASK;
	if (!cursor_u8(&rest, &pdu.version) || !cursor_u8(&rest, &pdu.type) ||
	    !cursor_u16(&rest, &pdu.number) || !cursor_u32(&rest, &size))
		return RTR_INCOMPLETE;
	if (size < HEADER_SIZE || size > RTR_LONGEST_PDU)
		return fail(error, "does not speak RTR");
	if (!cursor_take(&rest, size - HEADER_SIZE, &pdu.body))
		return RTR_INCOMPLETE;
	*input = rest;
	return take_pdu(session, &pdu, error);
}

struct vrp_set *rtr_session_vrps(const struct rtr_session *session)
{
	struct vrp_set *vrps = vrp_set_new(NULL);
	struct payload payload;

	for (size_t at = 0; table_next(session->kept, &at, &payload);)
		vrp_set_add(vrps, &(struct vrp){ .prefix = payload.prefix,
		                                 .max_length = payload.max_length,
		                                 .asn = payload.asn });
	vrp_set_finish(vrps);
	return vrps;
}

size_t rtr_session_total(const struct rtr_session *session)
{
	return session->total;
}

usec_t rtr_session_expiry(const struct rtr_session *session)
{
	return session->expiry;
}

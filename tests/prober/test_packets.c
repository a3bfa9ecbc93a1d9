/* Building, parsing and matching, against routers that Linux does not imitate. */
#include <netinet/in.h>
#include <stdlib.h>

#include "base/mem.h"
#include "base/rng.h"
#include "prober/packet_build.h"
#include "tests/support/unit.h"

#define SLOT 5
#define SENT (100 * SECOND)

struct packet {
	uint8_t bytes[512];
	size_t size;
};

static struct tokens *tokens;
static struct packet_builder *builder;
static struct reply reply;

static int set_up(void **state __attribute__((unused)))
{
	struct error error;

	tokens = tokens_new(&error);
	builder = packet_builder_new(&error);
	return !tokens || !builder;
}

static int tear_down(void **state __attribute__((unused)))
{
	tokens_free(tokens);
	packet_builder_free(builder);
	return 0;
}

/* Eight kinds: each method in IPv4, then in IPv6. */
#define KINDS 8
enum {
	ICMP_V4 = PROBE_ICMP,
	TCP_V4 = PROBE_TCP_80,
	UDP_V4 = PROBE_UDP,
	ICMP_V6,
	UDP_V6 = 7
};

static struct probe probe_of(unsigned kind)
{
	return (struct probe){ addr_of(kind < ICMP_V6 ? "198.18.1.1" : "2001:db8:1::1"),
		               addr_of(kind < ICMP_V6 ? "198.18.2.2" : "2001:db8:2::2"), kind % 4,
		               3, 0 };
}

static bool is_v4(const struct packet *packet)
{
	return packet->bytes[0] >> 4 == 4;
}

static size_t header_size(const struct packet *packet)
{
	return is_v4(packet) ? 20 : 40;
}

static void append(struct packet *packet, const void *bytes, size_t size)
{
	memcpy(packet->bytes + packet->size, bytes, size);
	packet->size += size;
}

static struct packet build(struct probe probe)
{
	struct packet packet = { 0 };
	struct cursor built;

	assert_true(
		packet_build(builder, &probe, tokens_issue(tokens, SLOT, &probe, SENT), &built));
	append(&packet, built.at, built.left);
	return packet;
}

static void fix_length(struct packet *packet)
{
	size_t length = is_v4(packet) ? packet->size : packet->size - 40;
	uint8_t *field = packet->bytes + (is_v4(packet) ? 2 : 4);

	field[0] = (uint8_t)(length >> 8);
	field[1] = (uint8_t)length;
}

/* The probe with its addresses swapped. */
static struct packet turned(const struct packet *probe)
{
	struct packet packet = *probe;
	size_t size = is_v4(probe) ? 4 : 16, source = header_size(probe) - 2 * size;

	memcpy(packet.bytes + source, probe->bytes + source + size, size);
	memcpy(packet.bytes + source + size, probe->bytes + source, size);
	return packet;
}

static struct packet echo_reply(const struct packet *probe)
{
	struct packet packet = turned(probe);

	packet.bytes[header_size(probe)] = is_v4(probe) ? 0 : 129;
	return packet;
}

/* From the probe's destination, quoting so many bytes after its IP header. */
static struct packet icmp_error(const struct packet *probe, uint8_t type, uint8_t code,
                                size_t quoted)
{
	struct packet packet = turned(probe);

	packet.size = header_size(probe);
	packet.bytes[0] = is_v4(probe) ? 0x45 : 0x60;
	packet.bytes[is_v4(probe) ? 9 : 6] = is_v4(probe) ? IPPROTO_ICMP : IPPROTO_ICMPV6;
	append(&packet, (uint8_t[8]){ type, code }, 8);
	append(&packet, probe->bytes, header_size(probe) + quoted);
	fix_length(&packet);
	return packet;
}

static struct packet time_exceeded(const struct packet *probe, size_t quoted)
{
	return icmp_error(probe, is_v4(probe) ? 11 : 3, 0, quoted);
}

static uint8_t *quote_in(struct packet *error)
{
	return error->bytes + header_size(error) + 8;
}

static bool redeem_at(struct packet packet, usec_t captured, struct moment now)
{
	/* On the heap, so that the sanitizer sees any read past the end. */
	uint8_t *copy = xmemdup(packet.bytes, packet.size);
	struct answer answer;
	uint32_t slot = SLOT;
	bool matched = packet_parse((struct cursor){ copy, packet.size }, &answer) &&
	               tokens_redeem(tokens, &answer, captured, now, &slot, &reply);

	free(copy);
	assert_int_equal(slot, SLOT);
	return matched;
}

static bool redeem(struct packet packet)
{
	return redeem_at(packet, 0, (struct moment){ SENT, 0 });
}

static bool checksum_holds(const struct packet *packet)
{
	uint8_t protocol = packet->bytes[is_v4(packet) ? 9 : 6];
	bool pseudo_header = protocol != IPPROTO_ICMP;
	uint32_t sum =
		pseudo_header ? protocol + (uint32_t)(packet->size - header_size(packet)) : 0;

	for (size_t i = !pseudo_header ? 20 : is_v4(packet) ? 12 : 8; i < packet->size; i += 2)
		sum += (uint32_t)packet->bytes[i] << 8 | packet->bytes[i + 1];
	return sum % UINT16_MAX == 0;
}

TEST(checksums_hold_with_any_contact)
{
	const char *contacts[] = { "odd", "even", NULL };

	for (size_t i = 0; i < COUNT_OF(contacts); i++) {
		packet_builder_set_contact(builder, contacts[i]);
		for (unsigned round = 0; round < 100 * KINDS; round++) {
			struct probe probe = probe_of(round % KINDS);
			struct packet packet = build(probe);
			size_t extra = contacts[i] ? strlen(contacts[i]) : 0;
			bool is_tcp = probe_protocol(&probe) == IPPROTO_TCP;

			assert_true(checksum_holds(&packet));
			assert_int_equal(packet.size - header_size(&packet),
			                 is_tcp ? 20 : 12 + extra);
			if (!is_tcp && extra > 0)
				assert_string_equal((char *)packet.bytes + packet.size - extra,
				                    contacts[i]);
		}
	}
}

TEST(tags_are_unique_and_never_the_zero_checksum)
{
	static uint8_t seen[65536];
	struct probe probe = probe_of(UDP_V6);

	for (uint8_t round = 1; round <= 16; round++) {
		for (uint32_t slot = 0; slot < PROBE_SLOTS; slot++) {
			uint16_t tag = tokens_issue(tokens, slot, &probe, SENT)->tag;

			assert_true(tag != 0 && tag != UINT16_MAX && seen[tag] != round);
			seen[tag] = round;
		}
	}
	for (uint32_t slot = 0; slot < PROBE_SLOTS; slot++)
		tokens_forget(tokens, slot);
}

TEST(a_flow_is_constant_and_another_differs)
{
	for (unsigned kind = 0; kind < KINDS; kind++) {
		struct probe probe = probe_of(kind);
		struct packet first = build(probe);
		size_t at = header_size(&first), size = probe.method == PROBE_ICMP ? 6 : 4;

		probe.ttl++;
		struct packet next = build(probe);
		assert_memory_equal(first.bytes + at, next.bytes + at, size);
		assert_memory_equal(first.bytes, next.bytes, 4);

		probe.flow++;
		struct packet other = build(probe);
		assert_memory_not_equal(first.bytes + at, other.bytes + at, 4);
		if (!is_v4(&first))
			assert_memory_not_equal(first.bytes, other.bytes, 4);
	}
}

TEST(eight_quoted_bytes_are_enough_once)
{
	for (unsigned kind = 0; kind < KINDS; kind++) {
		struct packet probe = build(probe_of(kind));

		assert_false(redeem(time_exceeded(&probe, 7)));
		assert_true(redeem(time_exceeded(&probe, 8)));
		assert_int_equal(reply.kind, REPLY_HOP);
		assert_false(reply.translated);
		assert_false(redeem(time_exceeded(&probe, 8)));
	}
}

TEST(a_late_reply_is_not_taken_for_the_slots_next_probe)
{
	for (unsigned kind = 0; kind < KINDS; kind++) {
		struct packet old = build(probe_of(kind)), new;

		/* Chance alone repeats a word of the token, once in 30,000 times. */
		struct answer was, is;
		struct packet late = time_exceeded(&old, 12);
		assert_true(packet_parse((struct cursor){ late.bytes, late.size }, &was));
		do {
			new = build(probe_of(kind));
			new = time_exceeded(&new, 12);
			assert_true(packet_parse((struct cursor){ new.bytes, new.size }, &is));
		} while (is.tag == was.tag || is.check == was.check);
		assert_false(redeem(late));
		assert_true(redeem(new));
	}
}

TEST(an_echo_reply_must_return_every_secret_and_both_addresses)
{
	for (unsigned kind = ICMP_V4; kind <= ICMP_V6; kind += ICMP_V6) {
		struct packet probe = build(probe_of(kind));
		size_t at = header_size(&probe);
		const size_t spoilt[] = { at - (is_v4(&probe) ? 5 : 17), at - 1, at + 4, at + 6,
			                  at + 8 };

		for (size_t i = 0; i < COUNT_OF(spoilt); i++) {
			struct packet forged = echo_reply(&probe);

			forged.bytes[spoilt[i]] ^= 1;
			assert_false(redeem(forged));
		}
		assert_false(redeem(turned(&probe)));
		assert_true(redeem(echo_reply(&probe)));
		assert_int_equal(reply.kind, REPLY_TARGET);
	}
}

TEST(a_checksum_that_a_nat_changed_still_matches_and_is_reported)
{
	for (unsigned kind = UDP_V4; kind <= UDP_V6; kind += ICMP_V6) {
		struct packet probe = build(probe_of(kind));
		struct packet error = time_exceeded(&probe, is_v4(&probe) ? 8 : 12);
		uint8_t *checksum = quote_in(&error) + header_size(&probe) + 6;

		checksum[0] ^= 0xff;
		checksum[1] ^= 0xff;
		assert_true(redeem(error));
		assert_true(reply.translated);
	}
}

TEST(a_quote_with_a_nats_address_and_port_is_reported)
{
	struct packet probe = build(probe_of(TCP_V4)), error = time_exceeded(&probe, 8);

	quote_in(&error)[15] ^= 1;
	quote_in(&error)[21] ^= 1;
	assert_true(redeem(error));
	assert_true(reply.translated);
}

TEST(a_quote_may_lose_one_secret_but_not_two)
{
	struct packet probe = build(probe_of(UDP_V4)), error = time_exceeded(&probe, 8);

	memset(quote_in(&error) + 26, 0, 2);
	quote_in(&error)[4] ^= 1;
	assert_false(redeem(error));
	quote_in(&error)[4] ^= 1;
	assert_true(redeem(error));
	assert_false(reply.translated);
}

TEST(a_quote_of_another_protocol_or_destination_is_no_reply)
{
	struct packet probe = build(probe_of(UDP_V4));

	for (unsigned protocol = 0; protocol < 256; protocol++) {
		struct packet error = time_exceeded(&probe, 12);

		quote_in(&error)[9] = (uint8_t)protocol;
		if (protocol != IPPROTO_UDP)
			assert_false(redeem(error));
	}

	struct packet error = time_exceeded(&probe, 12);
	quote_in(&error)[19] ^= 1;
	assert_false(redeem(error));
}

TEST(a_wrong_extension_length_never_costs_the_hop)
{
	static const uint8_t mpls[] = { 0x20, 0, 0xc5, 0x5f, 0, 8, 1, 1, 0x18, 0x96, 0x01, 0x01 };

	for (unsigned round = 0; round < 256 * KINDS; round++) {
		struct packet probe = build(probe_of(round % KINDS));
		struct packet error = time_exceeded(&probe, 128 - header_size(&probe));

		error.bytes[is_v4(&error) ? 25 : 44] = (uint8_t)(round / KINDS);
		append(&error, mpls, sizeof(mpls));
		fix_length(&error);
		assert_true(redeem(error));
		assert_int_equal(reply.kind, REPLY_HOP);
	}
}

TEST(only_port_unreachable_from_the_destination_is_the_target)
{
	for (unsigned round = 0; round < 2 * 2 * 16; round++) {
		bool v4 = round & 1, from_elsewhere = round & 2;
		uint8_t code = (uint8_t)(round / 4);
		struct packet probe = build(probe_of(v4 ? UDP_V4 : UDP_V6));
		struct packet error = icmp_error(&probe, v4 ? 3 : 1, code, 8);

		error.bytes[15] ^= from_elsewhere;
		assert_true(redeem(error));
		assert_int_equal(reply.kind, code == (v4 ? 3 : 4) && !from_elsewhere
		                                     ? REPLY_TARGET
		                                     : REPLY_UNREACHABLE);
	}
}

TEST(reassembly_time_exceeded_and_redirects_are_no_hops)
{
	struct packet v4 = build(probe_of(UDP_V4));

	assert_false(redeem(icmp_error(&v4, 11, 1, 8)));
	assert_false(redeem(icmp_error(&v4, 5, 0, 8)));

	struct packet v6 = build(probe_of(UDP_V6));
	assert_false(redeem(icmp_error(&v6, 3, 1, 8)));
}

/* Puts eight bytes after the IP header: IPv4 options, or an IPv6 extension header of this type. */
static struct packet extended(const struct packet *plain, uint8_t type, uint8_t fragment_offset)
{
	struct packet packet = *plain;
	size_t at = header_size(plain);

	packet.size = at;
	append(&packet, (uint8_t[8]){ is_v4(plain) ? 0 : plain->bytes[6], 0, fragment_offset }, 8);
	append(&packet, plain->bytes + at, plain->size - at);
	if (is_v4(plain))
		packet.bytes[0] += 2;
	else
		packet.bytes[6] = type;
	fix_length(&packet);
	return packet;
}

TEST(options_and_extension_headers_are_passed_over)
{
	const uint8_t types[] = { IPPROTO_HOPOPTS, IPPROTO_ROUTING, IPPROTO_DSTOPTS,
		                  IPPROTO_FRAGMENT };

	for (size_t round = 0; round < KINDS * COUNT_OF(types); round++) {
		uint8_t type = types[round / KINDS];
		struct packet plain = build(probe_of(round % KINDS)),
			      probe = extended(&plain, type, 0);
		struct packet error = time_exceeded(&probe, 16);

		if (!is_v4(&error))
			assert_false(redeem(extended(&error, IPPROTO_FRAGMENT, 1)));
		assert_true(redeem(extended(&error, type, 0)));
	}
}

TEST(round_trip_time_survives_a_step_of_the_wall_clock)
{
	const usec_t steps[] = { 0, HOUR, -HOUR };
	const usec_t captured = 1000 * DAY, rtt = 7 * MILLISECOND, waited = 10 * MILLISECOND;

	for (size_t i = 0; i < COUNT_OF(steps); i++) {
		struct packet probe = build(probe_of(ICMP_V4));
		struct moment now = { SENT + rtt + waited, captured + waited + steps[i] };

		assert_true(redeem_at(echo_reply(&probe), captured, now));
		assert_int_equal(reply.rtt, steps[i] ? rtt + waited : rtt);
	}
}

TEST(damaged_packets_stay_within_bounds_and_never_match_another_slot)
{
	struct rng rng = { 1 };
	unsigned matched = 0, rounds = 20000;

	for (unsigned round = 0; round < rounds; round++) {
		struct packet probe = build(probe_of(round % KINDS)),
			      error = time_exceeded(&probe, 12);

		for (int i = 0; i < 3; i++)
			error.bytes[rng_below(&rng, (uint32_t)error.size)] =
				(uint8_t)rng_next(&rng);
		if (rng_below(&rng, 2))
			error.size = 1 + rng_below(&rng, (uint32_t)error.size);
		matched += redeem(error);
	}
	assert_in_range(matched, 1, rounds / 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(checksums_hold_with_any_contact),
		cmocka_unit_test(tags_are_unique_and_never_the_zero_checksum),
		cmocka_unit_test(a_flow_is_constant_and_another_differs),
		cmocka_unit_test(eight_quoted_bytes_are_enough_once),
		cmocka_unit_test(a_late_reply_is_not_taken_for_the_slots_next_probe),
		cmocka_unit_test(an_echo_reply_must_return_every_secret_and_both_addresses),
		cmocka_unit_test(a_checksum_that_a_nat_changed_still_matches_and_is_reported),
		cmocka_unit_test(a_quote_with_a_nats_address_and_port_is_reported),
		cmocka_unit_test(a_quote_may_lose_one_secret_but_not_two),
		cmocka_unit_test(a_quote_of_another_protocol_or_destination_is_no_reply),
		cmocka_unit_test(a_wrong_extension_length_never_costs_the_hop),
		cmocka_unit_test(only_port_unreachable_from_the_destination_is_the_target),
		cmocka_unit_test(reassembly_time_exceeded_and_redirects_are_no_hops),
		cmocka_unit_test(options_and_extension_headers_are_passed_over),
		cmocka_unit_test(round_trip_time_survives_a_step_of_the_wall_clock),
		cmocka_unit_test(damaged_packets_stay_within_bounds_and_never_match_another_slot),
	};

	return cmocka_run_group_tests(tests, set_up, tear_down);
}

#include <event2/event.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/mem.h"
#include "base/rng.h"
#include "daemon/registry/rtr_client.h"
#include "daemon/registry/rtr_session.h"
#include "tests/support/bgp_hex.h"
#include "tests/support/unit.h"

#define RESPONSE    "0103 0007 00000008"
#define NOTIFY      "0100 0007 0000000c 00000006"
#define CACHE_RESET "0108 0000 00000008"
#define END         "0107 0007 00000018 00000005 00000e10 00000258 00000e10"
#define RESET_QUERY "0102 0000 00000008"
/* 198.19.254.0/23 up to /24, 198.18.0.0/24 and 2001:db8::/32, for AS64500. */
#define OURS(flags) "0104 0000 00000014 " flags " 17 18 00 c613fe00 0000fbf4"
#define OTHERS      "0104 0000 00000014 01 18 18 00 c6120000 0000fbf4"
#define OURS6       "0106 0000 00000020 01 20 20 00 20010db8 00000000 00000000 00000000 0000fbf4"

static struct error error;

/* Returns the first step that needs the caller. */
static enum rtr_step feed(struct rtr_session *session, struct cursor input)
{
	enum rtr_step step;

	while ((step = rtr_session_read(session, &input, &error)) == RTR_CONTINUE)
		continue;
	return step;
}

static void assert_asks(struct rtr_session *session, const char *expected)
{
	struct cursor bytes = hex_bytes(expected);
	uint8_t query[RTR_LONGEST_QUERY];

	assert_int_equal(rtr_session_query(session, query), bytes.left);
	assert_memory_equal(query, bytes.at, bytes.left);
}

static enum roa_validity validity(const struct rtr_session *session, const char *text)
{
	struct vrp_set *vrps = rtr_session_vrps(session);
	struct prefix prefix = prefix_of(text);
	enum roa_validity found = vrp_set_validate(vrps, &prefix, 64500);

	vrp_set_free(vrps);
	return found;
}

TEST(a_table_then_changes_then_a_reset)
{
	struct prefix_index scope = { 0 };
	struct prefix ours[] = { prefix_of("198.19.255.0/24"), prefix_of("2001:db8::/32") };

	prefix_index_add(&scope, &ours[0], 0);
	prefix_index_add(&scope, &ours[1], 0);
	prefix_index_finish(&scope);

	struct rtr_session *session = rtr_session_new(&scope);

	assert_asks(session, RESET_QUERY);
	assert_int_equal(feed(session, hex_bytes(RESPONSE OURS("01") NOTIFY OTHERS OURS6 END)),
	                 RTR_SYNCED);
	assert_int_equal(rtr_session_total(session), 3);
	assert_int_equal(rtr_session_expiry(session), HOUR);
	assert_int_equal(validity(session, "198.19.255.0/24"), ROA_VALID);
	assert_int_equal(validity(session, "2001:db8::/33"), ROA_INVALID);
	assert_int_equal(validity(session, "198.18.0.0/24"), ROA_NOT_FOUND);

	assert_int_equal(feed(session, hex_bytes("01")), RTR_ASK);
	assert_asks(session, "0101 0007 0000000c 00000005");
	assert_int_equal(feed(session, hex_bytes(RESPONSE OURS("00") END)), RTR_SYNCED);
	assert_int_equal(validity(session, "198.19.255.0/24"), ROA_NOT_FOUND);

	assert_asks(session, "0101 0007 0000000c 00000005");
	assert_int_equal(feed(session, hex_bytes(CACHE_RESET)), RTR_ASK);
	assert_asks(session, RESET_QUERY);
	assert_int_equal(feed(session, hex_bytes(RESPONSE OTHERS END)), RTR_SYNCED);
	assert_int_equal(rtr_session_total(session), 1);
	assert_int_equal(validity(session, "2001:db8::/32"), ROA_NOT_FOUND);
	rtr_session_free(session);
	prefix_index_clear(&scope);
}

TEST(an_older_cache)
{
	struct rtr_session *session = rtr_session_new(NULL);

	assert_asks(session, RESET_QUERY);
	assert_int_equal(feed(session, hex_bytes("000a 0004 00000010 00000000 00000000")),
	                 RTR_RETRY);
	rtr_session_reset(session);
	assert_asks(session, "0002 0000 00000008");
	assert_int_equal(feed(session, hex_bytes("0003 0007 00000008 0007 0007 0000000c 00000005")),
	                 RTR_SYNCED);
	assert_int_equal(rtr_session_expiry(session), 2 * HOUR);
	rtr_session_free(session);
}

TEST(faults_are_named)
{
	static const char *const cases[][2] = {
		{ "48545450 2f312e31", "does not speak RTR" },
		{ "0103 0007 00000007", "does not speak RTR" },
		{ "010a 0002 00000010 00000000 00000000", "no data yet" },
		{ OTHERS, "unexpected PDU of type 4" },
		{ CACHE_RESET, "unexpected PDU of type 8" },
		{ "0203 0007 00000008", "another version" },
		{ RESPONSE OTHERS OURS("00"), "had not announced" },
		{ RESPONSE "0104 0000 00000014 01 18 21 00 c6120000 0000fbf4", "malformed prefix" },
		{ RESPONSE "0104 0000 00000010 01 18 18 00 c6120000", "malformed prefix" },
		{ RESPONSE "0107 0007 0000000c 00000005", "malformed end" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct rtr_session *session = rtr_session_new(NULL);

		assert_asks(session, RESET_QUERY);
		assert_int_equal(feed(session, hex_bytes(cases[i][0])), RTR_FAILED);
		assert_contains(error.text, cases[i][1]);
		rtr_session_free(session);
	}
}

TEST(cut_or_damaged_answers_do_no_harm)
{
	struct cursor whole = hex_bytes(RESPONSE OURS("01") OURS6 OURS("00") END);
	struct rng rng = { 1 };

	for (size_t round = 0; round < 5000; round++) {
		struct rtr_session *session = rtr_session_new(NULL);
		size_t size = round < whole.left ? round : whole.left;
		uint8_t *bytes = xmemdup(whole.at, size);

		assert_asks(session, RESET_QUERY);
		if (size == whole.left)
			bytes[rng_below(&rng, size)] = (uint8_t)rng_next(&rng);

		enum rtr_step step = feed(session, (struct cursor){ bytes, size });

		assert_true(size == whole.left || step == RTR_INCOMPLETE);
		if (step == RTR_SYNCED)
			vrp_set_free(rtr_session_vrps(session));
		rtr_session_free(session);
		free(bytes);
	}
}

/* Accepts the client's connection, and answers it with one VRP. */
static int answer(int server, struct event_base *base, const struct rtr_client *client)
{
	struct cursor bytes = hex_bytes(RESPONSE OURS("01") END);
	uint64_t before = rtr_client_state(client)->answers;
	int connection = accept(server, NULL, NULL);

	event_base_loop(base, EVLOOP_ONCE);
	assert_int_equal(write(connection, bytes.at, bytes.left), bytes.left);
	while (rtr_client_state(client)->answers == before)
		event_base_loop(base, EVLOOP_ONCE);
	return connection;
}

TEST(the_client_knows_when_its_vrps_are_unsound)
{
	struct rtr_cache cache = { "here", .address_size = sizeof(struct sockaddr_in) };
	struct sockaddr_in *address = (struct sockaddr_in *)&cache.address;
	struct event_base *base = event_base_new();
	int server = socket(AF_INET, SOCK_STREAM, 0);

	*address = (struct sockaddr_in){ AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
	assert_int_equal(bind(server, (struct sockaddr *)address, sizeof(*address)), 0);
	assert_int_equal(listen(server, 1), 0);
	getsockname(server, (struct sockaddr *)address, &(socklen_t){ sizeof(*address) });

	struct rtr_client *client = rtr_client_new(base, &cache, NULL, 500, HOUR);

	assert_true(rtr_client_is_awaited(client, HOUR + SECOND));
	assert_false(rtr_client_is_awaited(client, HOUR + RTR_PATIENCE));

	int first = answer(server, base, client);

	assert_false(rtr_client_is_sound(client, HOUR, &error));
	assert_contains(error.text, "collapsed from 500 to 1");

	/* It asks, gives up, and connects again. */
	for (usec_t now = 2 * HOUR; now <= 4 * HOUR; now += HOUR)
		rtr_client_tick(client, now + DAY);
	assert_false(rtr_client_is_sound(client, 4 * HOUR + DAY, &error));
	assert_contains(error.text, "have expired: the cache does not answer");

	int second = answer(server, base, client);

	assert_true(rtr_client_is_sound(client, 4 * HOUR + DAY, &error));
	rtr_client_free(client);
	event_base_free(base);
	close(first);
	close(second);
	close(server);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_table_then_changes_then_a_reset),
		cmocka_unit_test(an_older_cache),
		cmocka_unit_test(faults_are_named),
		cmocka_unit_test(cut_or_damaged_answers_do_no_harm),
		cmocka_unit_test(the_client_knows_when_its_vrps_are_unsound),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

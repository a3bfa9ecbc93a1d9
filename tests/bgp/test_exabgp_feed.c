#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/bgp_hex.h"
#include "tests/support/route_log.h"
#include "tests/support/unit.h"

#define KEEPALIVE "{\"exabgp\":\"5.0.0\",\"type\":\"keepalive\"}\n"

static const char *path;

static const char *message(int peer, const char *type, const char *members)
{
	return hex("{\"exabgp\":\"5.0.0\",\"type\":\"%s\",\"neighbor\":{\"address\":{\"peer\":"
	           "\"198.19.0.%d\"},\"asn\":{\"peer\":64501},%s}}\n",
	           type, peer, members);
}

static const char *announcing(int peer, int net)
{
	return message(peer, "update",
	               hex("\"message\":{\"update\":{\"announce\":{\"ipv4 unicast\":"
	                   "{\"198.19.0.1\":[\"198.18.%d.0/24\"]}}}}",
	                   net));
}

static const char *withdrawing(int peer, int net)
{
	return message(peer, "update",
	               hex("\"message\":{\"update\":{\"withdraw\":{\"ipv4 unicast\":"
	                   "[\"198.18.%d.0/24\"]}}}",
	                   net));
}

/* Returns the descriptor, still open. */
static int append_to(const char *file, const char *text)
{
	int fd = open(file, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK, 0600);

	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	return fd;
}

static void append(const char *text)
{
	close(append_to(path, text));
}

static void follow(void)
{
	assert_true(feed_test_open((struct feed_settings){
		.kind = FEED_EXABGP, .location = path, .stall = TEST_STALL }));
}

static void follow_fifo(const char *name)
{
	path = scratch_path(name);
	assert_int_equal(mkfifo(path, 0600), 0);
	follow();
}

TEST(writers_of_a_fifo_come_and_go)
{
	follow_fifo("come-and-go");
	append(hex("%s{\"exabgp\":", announcing(1, 0)));
	RUN_UNTIL(STATUS->skipped == 1);
	append(withdrawing(1, 0));
	RUN_UNTIL(STATUS->routes == 2);
	assert_contains(logged.text, "A 198.18.0.0/24;");
	assert_int_equal(logged.last.event, ROUTE_WITHDRAWN);
}

TEST(a_fifo_is_healthy_while_it_has_a_writer)
{
	follow_fifo("health");

	int writer = append_to(path, announcing(1, 0));
	feed_test_run_for(TEST_STALL * 3 / 2);
	assert_int_equal(logged.health_changes, 0);
	close(writer);
	RUN_UNTIL(!STATUS->healthy);
	assert_contains(STATUS->why_unhealthy.text, "nothing has the FIFO open for writing");
	writer = append_to(path, announcing(1, 1));
	RUN_UNTIL(STATUS->healthy);
	assert_string_equal(logged.text, "A 198.18.0.0/24;lost;A 198.18.1.0/24;");
	close(writer);
}

TEST(keepalives_that_stop_are_a_stall)
{
	follow_fifo("keepalives");

	int writer = append_to(path, KEEPALIVE);
	RUN_UNTIL(!STATUS->healthy);
	assert_contains(STATUS->why_unhealthy.text, "not even keepalives");
	close(writer);
}

TEST(a_file_is_awaited_and_followed_through_rotation_and_truncation)
{
	const char *rotated = scratch_path("growing.1"), *line = announcing(1, 0);

	path = scratch_path("growing");
	follow();
	RUN_UNTIL(!STATUS->healthy);
	assert_contains(STATUS->why_unhealthy.text, "No such file");
	append(hex("%.40s", line));
	RUN_UNTIL(STATUS->healthy);
	append(line + 40);
	RUN_UNTIL(logged.count == 1);

	assert_int_equal(rename(path, rotated), 0);
	append("");
	feed_test_run_for(TEST_STALL / 4);
	close(append_to(rotated, announcing(1, 1)));
	append(hex("%s%s", announcing(1, 2), announcing(1, 3)));
	RUN_UNTIL(logged.count == 4);

	assert_int_equal(truncate(path, 0), 0);
	append(announcing(1, 4));
	RUN_UNTIL(logged.count == 5);
	assert_string_equal(logged.text, "A 198.18.0.0/24;A 198.18.1.0/24;A 198.18.2.0/24;"
	                                 "A 198.18.3.0/24;A 198.18.4.0/24;");
	assert_int_equal(STATUS->skipped, 0);
}

TEST(of_old_lines_only_the_net_effect_is_delivered)
{
	path = scratch_text("old",
	                    hex("%s%s%s%s%s%s", announcing(1, 0), announcing(1, 1),
	                        announcing(2, 2), withdrawing(1, 0),
	                        message(2, "state", "\"state\":\"down\""), announcing(2, 3)));
	follow();
	RUN_UNTIL(STATUS->messages == 6);
	append(hex("%s%s", announcing(1, 0), withdrawing(1, 0)));
	RUN_UNTIL(STATUS->messages == 8);
	assert_string_equal(logged.text, "A 198.18.1.0/24;W 198.18.0.0/24;down;A 198.18.3.0/24;"
	                                 "A 198.18.0.0/24;W 198.18.0.0/24;");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		FEED_TEST(writers_of_a_fifo_come_and_go),
		FEED_TEST(a_fifo_is_healthy_while_it_has_a_writer),
		FEED_TEST(keepalives_that_stop_are_a_stall),
		FEED_TEST(a_file_is_awaited_and_followed_through_rotation_and_truncation),
		FEED_TEST(of_old_lines_only_the_net_effect_is_delivered),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

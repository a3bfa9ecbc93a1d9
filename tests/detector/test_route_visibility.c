#include "tests/support/route_bed.h"
#include "tests/support/unit.h"

#define OWNED "198.19.0.0/22"

static void carry(unsigned first, unsigned last)
{
	for (unsigned peer = first; peer <= last; peer++)
		announce(peer, OWNED, "64501 64500");
	bed_wait(SECOND);
}

static void lose(unsigned first, unsigned last)
{
	for (unsigned peer = first; peer <= last; peer++)
		withdraw(peer, OWNED);
	bed_wait(20 * SECOND);
}

TEST(loss_by_most_peers_is_an_outage_until_they_carry_it_again)
{
	carry(1, 20);
	lose(1, 10);
	assert_int_equal(bed.reports, 0);
	lose(11, 20);
	assert_int_equal(bed.last.kind, FINDING_LOST_VISIBILITY);
	assert_contains(bed.last.why, "20 of the 20 peers that carried 198.19.0.0/22");
	bed_wait(3 * HOUR);
	carry(1, 9);
	assert_int_equal(bed_open_findings(), 1);
	carry(10, 10);
	assert_int_equal(bed_open_findings(), 0);
	assert_int_equal(bed.reports, 2);
}

TEST(a_feed_that_knows_few_peers_shows_no_outage)
{
	carry(1, 4);
	lose(1, 30);
	assert_int_equal(bed.reports, 0);
}

TEST(many_withdrawals_need_no_initial_table)
{
	lose(1, 40);
	assert_int_equal(bed_open_findings(), 1);
}

TEST(sessions_going_down_neither_start_nor_end_an_outage)
{
	carry(1, 20);
	for (unsigned peer = 1; peer <= 15; peer++)
		peer_down(peer, false);
	bed_wait(MINUTE);
	assert_int_equal(bed.reports, 0);
	lose(16, 20);
	for (unsigned peer = 16; peer <= 20; peer++)
		peer_down(peer, false);
	bed_wait(MINUTE);
	assert_int_equal(bed_open_findings(), 1);
}

TEST(path_exploration_is_nothing)
{
	carry(1, 20);
	for (unsigned round = 0; round < 5; round++) {
		for (unsigned peer = 1; peer <= 20; peer++)
			withdraw(peer, OWNED);
		bed_wait(10 * SECOND);
		carry(1, 20);
	}
	assert_int_equal(bed.reports + bed.notices, 0);
}

TEST(a_peer_with_another_path_still_carries_it)
{
	carry(1, 20);
	bed.path_id = 2;
	carry(1, 20);
	lose(1, 20);
	assert_int_equal(bed.reports, 0);
}

TEST(slow_attrition_does_not_add_up)
{
	carry(1, 12);
	for (unsigned peer = 1; peer <= 9; peer += 3) {
		lose(peer, peer + 2);
		bed_wait(2 * HOUR);
	}
	assert_int_equal(bed.reports, 0);
}

TEST(the_withdrawal_of_a_hijack_is_no_outage)
{
	for (unsigned peer = 1; peer <= 50; peer++)
		announce(peer, OWNED, "7 666");
	lose(1, 50);
	assert_int_equal(bed_open_findings(), 0);
}

TEST(repeats_are_damped)
{
	carry(1, 20);
	for (unsigned round = 0; round < 10; round++) {
		lose(1, 20);
		carry(1, 20);
		bed_wait(5 * MINUTE);
	}
	assert_int_equal(bed.reports, 5);
	bed_wait(10 * MINUTE);
	assert_int_equal(bed_open_findings(), 0);
}

TEST(muting_ends_an_outage_and_prevents_the_next)
{
	lose(1, 40);
	bed_reload();
	assert_int_equal(bed_open_findings(), 1);
	bed.prefixes[0].muted = MUTE_VISIBILITY;
	bed_reload();
	carry(1, 40);
	lose(1, 40);
	assert_int_equal(bed_open_findings(), 0);
}

TEST(a_restored_outage_ends_when_peers_carry_the_prefix)
{
	lose(1, 40);
	bed_restart();
	bed_wait(3 * HOUR);
	carry(1, 2);
	assert_int_equal(bed_open_findings(), 1);
	carry(3, 3);
	assert_int_equal(bed_open_findings(), 0);
}

TEST(an_accepted_outage_is_forgotten)
{
	lose(1, 40);
	route_watch_accept(bed.watch, FINDING_LOST_VISIBILITY, &bed.prefixes[0].prefix, 0, bed.now);
	lose(41, 42);
	assert_int_equal(bed_open_findings(), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BED_TEST(loss_by_most_peers_is_an_outage_until_they_carry_it_again),
		BED_TEST(a_feed_that_knows_few_peers_shows_no_outage),
		BED_TEST(many_withdrawals_need_no_initial_table),
		BED_TEST(sessions_going_down_neither_start_nor_end_an_outage),
		BED_TEST(path_exploration_is_nothing),
		BED_TEST(a_peer_with_another_path_still_carries_it),
		BED_TEST(slow_attrition_does_not_add_up),
		BED_TEST(the_withdrawal_of_a_hijack_is_no_outage),
		BED_TEST(repeats_are_damped),
		BED_TEST(muting_ends_an_outage_and_prevents_the_next),
		BED_TEST(a_restored_outage_ends_when_peers_carry_the_prefix),
		BED_TEST(an_accepted_outage_is_forgotten),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

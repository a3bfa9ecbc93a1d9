#include "base/mem.h"
#include "tests/support/route_bed.h"
#include "tests/support/unit.h"

#define OWNED  "198.19.0.0/22"
#define OTHER  "203.0.113.0/24"
#define FORGED "1001 666 64501 64500"

static void seed(const char *path)
{
	bed.source.full_feed = bed.in_table = true;
	announce(1, OTHER, path);
	bed.in_table = false;
}

TEST(a_filtered_feed_never_arms_the_rule)
{
	struct error why;

	announce(1, OWNED, "1001 64501 64500");
	announce(1, OTHER, "1001 7 8");
	bed_wait(30 * DAY);
	announce(1, OWNED, FORGED);
	assert_int_equal(bed.reports, 0);
	assert_false(route_watch_judges_links(bed.watch, bed.now.wall, &why));
	assert_contains(why.text, "neither a RIB dump nor a full feed");
}

TEST(a_router_with_a_partial_table_never_arms_it)
{
	struct error why;

	bed.policy.learning_links = 3;
	bed_reload();
	bed.source.full_feed = true;
	announce(1, OTHER, "1001 7 8");
	bed_wait(30 * DAY);
	announce(1, OWNED, "1001 20 64501 64500");
	assert_int_equal(bed.reports, 0);
	assert_false(route_watch_judges_links(bed.watch, bed.now.wall, &why));
	assert_contains(why.text, "neither a RIB dump nor a full feed");
	announce(1, OTHER, "1001 7 9");
	assert_false(route_watch_judges_links(bed.watch, bed.now.wall, &why));
	assert_contains(why.text, "being learned until");
}

TEST(a_full_feed_arms_it_after_the_learning_period)
{
	struct error why;

	bed.policy.learning_links = 0;
	bed_reload();
	bed.source.full_feed = true;
	announce(1, OTHER, "1001 7 8");
	bed_wait(6 * DAY);
	announce(1, OWNED, "1001 20 64501 64500");
	assert_false(route_watch_judges_links(bed.watch, bed.now.wall, &why));
	assert_contains(why.text, "being learned until 2024-10-11T00:00:00Z");
	bed_wait(2 * DAY);
	announce(1, OWNED, "1001 20 64501 64500");
	assert_int_equal(bed.reports, 0);
	announce(1, OWNED, FORGED);
	assert_hijack(CLASS_EXACT, 2, 666);
	assert_contains(bed.last.why, "new link AS666-AS64501, which has not been seen in reverse");
}

TEST(a_rib_dump_holds_no_new_link)
{
	seed("1001 7");
	bed.in_table = true;
	announce(1, OWNED, "1001 20 64501 64500");
	assert_int_equal(bed.reports, 0);
}

TEST(a_link_seen_in_reverse_by_others_is_good)
{
	seed("1002 64501 20 1001");
	announce(1, OWNED, "1001 20 64501 64500");
	assert_int_equal(bed.reports, 0);
}

TEST(a_link_that_one_as_shows_both_ways_is_not)
{
	seed("1001 666 20 7");
	announce(2, OTHER, "1002 666 64501 20 7");
	announce(3, OTHER, "1003 8 666 64501 20 7");
	announce(1, OWNED, "1001 666 20 64501 64500");
	assert_hijack(CLASS_EXACT, 2, 666);
	assert_contains(bed.last.why, "AS20-AS64501, seen in either direction only through AS666");
	announce(4, OTHER, "1004 64501 20 7");
	bed_wait(10 * SECOND);
	assert_int_equal(bed_open_findings(), 0);
}

TEST(a_hijacker_cannot_vouch_for_a_link_with_a_loop_or_another_prefix)
{
	seed("1001 666");
	announce(2, OTHER, "1002 666 9 64501 666 7");
	announce(1, OTHER, "1001 666 64501 7");
	bed_wait(2 * DAY);
	announce(1, OWNED, FORGED);
	bed_wait(MINUTE);
	assert_hijack(CLASS_EXACT, 2, 666);
}

TEST(a_set_does_not_hide_a_link)
{
	seed("1001 666");
	announce(1, OWNED, "1001 {666} 64501 64500");
	assert_hijack(CLASS_EXACT, 2, 666);
}

TEST(links_are_forgotten_after_ten_months)
{
	seed("1001 666 64501 7");
	seed("1002 20 64501 7");
	bed_wait(200 * DAY);
	seed("1002 20 64501 7");
	bed_wait(110 * DAY);
	assert_int_equal(link_history_count(bed.history), 3);
	announce(2, OWNED, "1002 20 64501 64500");
	assert_int_equal(bed.reports, 0);
	announce(1, OWNED, FORGED);
	assert_hijack(CLASS_EXACT, 2, 666);
}

TEST(stage_two_waits_for_the_reverse_link)
{
	bed.policy.new_link_wait = 5 * MINUTE;
	bed_reload();
	seed("1001 20");
	announce(1, OWNED, FORGED);
	announce(2, OWNED, "1001 20 64501 64500");
	bed_wait(299 * SECOND);
	announce(3, OTHER, "1003 64501 20");
	assert_int_equal(bed.reports, 0);
	bed_wait(MINUTE);
	assert_int_equal(bed.reports, 1);
	assert_hijack(CLASS_EXACT, 2, 666);
}

TEST(stage_two_waits_for_enough_peers_but_not_with_a_sub_prefix)
{
	bed.policy.new_link_peers = 2;
	bed_reload();
	seed("1001 20");
	announce(1, OWNED, FORGED);
	bed_wait(HOUR);
	assert_int_equal(bed.reports, 0);
	announce(2, OWNED, "1002 666 64501 64500");
	assert_int_equal(bed.last.evidence.peer_ases, 2);
	announce(1, "2001:db8::/48", FORGED);
	assert_hijack(CLASS_SUBPREFIX, 2, 666);
}

TEST(a_new_link_in_a_mitigating_route_is_no_sub_prefix_hijack)
{
	struct prefix half = prefix_of("198.19.0.0/23");

	seed("1001 20");
	route_watch_own_route(bed.watch, &half, true, bed.now);
	announce(1, "198.19.0.0/23", FORGED);
	assert_hijack(CLASS_EXACT, 2, 666);
}

TEST(accepting_verifies_the_link)
{
	seed("1001 20");
	announce(1, OWNED, FORGED);
	route_watch_accept(bed.watch, FINDING_FOREIGN_ROUTE, &bed.prefixes[0].prefix, 666, bed.now);
	announce(1, OWNED, FORGED);
	assert_int_equal(bed.reports, 2);
	assert_false(bed.last.holds);
}

TEST(new_links_can_be_muted)
{
	bed.prefixes[0].muted = MUTE_NEW_LINK;
	bed_reload();
	seed("1001 20");
	announce(1, OWNED, FORGED);
	assert_int_equal(bed.reports, 0);
}

TEST(the_history_is_saved_by_its_changes)
{
	struct link_history *copy = link_history_new();
	struct link_record records[8];
	struct route_path forged = { .count = 4, .origin_count = 1, .asns = { 9, 64501, 20, 666 } };
	uint32_t suspect = 0;

	seed("666 64501 20 7");
	assert_int_equal(link_history_take_changes(bed.history, records, 2), 2);
	assert_int_equal(link_history_take_changes(bed.history, records + 2, 6), 1);
	for (size_t i = 0; i < 3; i++)
		link_history_restore(copy, &records[i]);
	assert_int_equal(link_history_judge(copy, &forged, 2, bed.now.wall, &suspect),
	                 LINK_SAME_SOURCE);
	assert_int_equal(suspect, 666);
	assert_int_equal(link_history_take_changes(copy, records, COUNT_OF(records)), 0);
	link_history_free(copy);

	bed_wait(HOUR);
	seed("666 64501 20 7");
	assert_int_equal(link_history_take_changes(bed.history, records, COUNT_OF(records)), 0);
	bed_wait(2 * DAY);
	seed("20 7");
	assert_int_equal(link_history_take_changes(bed.history, records, COUNT_OF(records)), 1);
	assert_int_equal(records[0].last_seen, bed.now.wall);
}

TEST(merging_changes_only_what_is_news)
{
	struct link_history *history = link_history_new();
	struct link_record taken, record = { .link = { 7, 8 },
		                             .first_seen = DAY,
		                             .last_seen = DAY,
		                             .always_left_count = 2,
		                             .always_left = { 5, 6 } };

	link_history_merge(history, &record);
	assert_int_equal(link_history_take_changes(history, &taken, 1), 1);
	link_history_merge(history, &record);
	assert_int_equal(link_history_take_changes(history, &taken, 1), 0);

	record = (struct link_record){ .link = { 7, 8 },
		                       .first_seen = 3 * DAY,
		                       .last_seen = 3 * DAY,
		                       .verified = true,
		                       .always_left_count = 1,
		                       .always_left = { 6 } };
	link_history_merge(history, &record);
	assert_int_equal(link_history_take_changes(history, &taken, 1), 1);
	assert_true(taken.verified && taken.first_seen == DAY && taken.last_seen == 3 * DAY);
	assert_true(taken.always_left_count == 1 && taken.always_left[0] == 6);
	link_history_free(history);
}

TEST(a_flood_of_links_is_bounded_and_leaves_room_for_the_owner)
{
	struct route_path path = { .count = 2, .origin_count = 1, .asns = { 7 } };

	seed("1001 64501 64500");
	for (path.asns[1] = 100000; path.asns[1] < 100000 + LINK_HISTORY_MAX; path.asns[1]++)
		link_history_learn(bed.history, &path, LINKS_HEARD, bed.now.wall);
	assert_int_equal(link_history_count(bed.history), LINK_HISTORY_OPEN);
	bed_wait(SECOND);
	assert_contains(bed.notice, "too many AS links");
	announce(1, OWNED, FORGED);
	assert_int_equal(bed_open_findings(), 1);
	route_watch_accept(bed.watch, FINDING_FOREIGN_ROUTE, &bed.last.prefix, 666, bed.now);
	assert_int_equal(bed_open_findings(), 0);
}

TEST(a_leap_of_the_clock_makes_no_link_new)
{
	seed("1001 20 64501 64500");
	bed.now.wall += 400 * DAY;
	announce(1, OWNED, "1001 20 64501 64500");
	assert_int_equal(bed.reports, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BED_TEST(a_filtered_feed_never_arms_the_rule),
		BED_TEST(a_router_with_a_partial_table_never_arms_it),
		BED_TEST(a_full_feed_arms_it_after_the_learning_period),
		BED_TEST(a_rib_dump_holds_no_new_link),
		BED_TEST(a_link_seen_in_reverse_by_others_is_good),
		BED_TEST(a_link_that_one_as_shows_both_ways_is_not),
		BED_TEST(a_hijacker_cannot_vouch_for_a_link_with_a_loop_or_another_prefix),
		BED_TEST(a_set_does_not_hide_a_link),
		BED_TEST(links_are_forgotten_after_ten_months),
		BED_TEST(stage_two_waits_for_the_reverse_link),
		BED_TEST(stage_two_waits_for_enough_peers_but_not_with_a_sub_prefix),
		BED_TEST(a_new_link_in_a_mitigating_route_is_no_sub_prefix_hijack),
		BED_TEST(accepting_verifies_the_link),
		BED_TEST(new_links_can_be_muted),
		BED_TEST(the_history_is_saved_by_its_changes),
		BED_TEST(a_flood_of_links_is_bounded_and_leaves_room_for_the_owner),
		BED_TEST(a_leap_of_the_clock_makes_no_link_new),
		cmocka_unit_test(merging_changes_only_what_is_news),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

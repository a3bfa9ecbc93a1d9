#include "base/rng.h"
#include "prober/dispatch.h"
#include "tests/support/unit.h"

TEST(no_second_holds_more_than_the_limit)
{
	static usec_t sent[40000];
	const uint32_t limits[] = { 1, 7, 39, 100, 1000 };
	struct rng rng = { 1 };

	for (size_t i = 0; i < sizeof(limits) / sizeof(*limits); i++) {
		struct pacer pacer = pacer_make(limits[i], 10 * limits[i], 0);
		size_t count = 0;

		/* Now and then the loop stalls, and must not make up for it. */
		for (usec_t now = 0; now < 30 * SECOND;
		     now += rng_below(&rng, 400) ? rng_below(&rng, 20000) : SECOND) {
			pacer_advance(&pacer, now);
			for (; pacer_pace(&pacer) == PACE_CALM; pacer_spend(&pacer))
				sent[count++] = now;
		}
		assert_true(count > 15 * limits[i]);
		for (size_t j = limits[i]; j < count; j++)
			assert_true(sent[j] - sent[j - limits[i]] > SECOND);
	}
}

struct bed {
	struct scope *scope;
	struct dispatch *dispatch;
	struct task *task;
	struct as_cap cap;
	usec_t now;
	unsigned sent, forgotten, outcomes[OUTCOME_LATE + 1];
	uint32_t last_slot;
};

static struct bed bed;

static bool on_send(void *context, uint32_t slot, const struct probe *probe)
{
	(void)context, (void)probe;
	bed.sent++;
	bed.last_slot = slot;
	return true;
}

static void on_forget(void *context, uint32_t slot)
{
	(void)context, (void)slot;
	bed.forgotten++;
}

static void on_outcome(struct task *task, const struct order *order, enum outcome outcome,
                       const struct reply *reply)
{
	(void)task, (void)order, (void)reply;
	bed.outcomes[outcome]++;
}

static void make_bed(void)
{
	struct prefix only = prefix_of("198.18.0.0/15"), never = prefix_of("198.18.9.0/24");

	dispatch_free(bed.dispatch);
	scope_free(bed.scope);
	bed = (struct bed){ .scope = scope_new(&only, 1, &never, 1), .now = DAY };
	bed.dispatch = dispatch_new((struct probe_link){ on_send, on_forget, NULL }, bed.scope,
	                            1000, 1000, bed.now);
	bed.task = task_new(bed.dispatch, sizeof(struct task), on_outcome);
}

static void order(const char *destination)
{
	task_order(bed.task, QUEUE_PULSE,
	           &(struct order){ .probe.destination = addr_of(destination),
	                            .timeout = 300 * MILLISECOND,
	                            .cap = &bed.cap });
}

static void run(usec_t span)
{
	for (usec_t until = bed.now + span; bed.now < until;) {
		bed.now += 10 * MILLISECOND;
		dispatch_advance(bed.dispatch, bed.now);
		while (dispatch_send(bed.dispatch, QUEUE_PULSE))
			continue;
	}
}

TEST(nothing_leaves_for_an_address_out_of_scope)
{
	make_bed();
	order("198.18.9.1");
	order("192.0.2.1");
	order("198.18.1.1");
	run(100 * MILLISECOND);
	assert_int_equal(bed.sent, 1);
	assert_int_equal(bed.outcomes[OUTCOME_UNSENT], 2);
}

TEST(a_late_reply_counts_for_a_while)
{
	make_bed();
	order("198.18.1.1");
	order("198.18.1.2");
	run(SECOND);
	assert_int_equal(bed.outcomes[OUTCOME_MISSED], 2);
	dispatch_reply(bed.dispatch, bed.last_slot, &(struct reply){ 0 });
	dispatch_reply(bed.dispatch, bed.last_slot, &(struct reply){ 0 });
	assert_int_equal(bed.outcomes[OUTCOME_LATE], 1);
	run(3 * SECOND);
	assert_int_equal(bed.forgotten, 1);
}

TEST(one_as_gets_ten_packets_a_second_after_the_first_two_dozen)
{
	make_bed();
	for (int i = 0; i < 100; i++)
		order("198.18.1.1");
	run(3 * SECOND);
	assert_in_range(bed.sent, 50, 54);
	run(6 * SECOND);
	assert_int_equal(bed.sent, 100);
}

TEST(a_finished_task_sends_and_hears_no_more)
{
	make_bed();
	order("198.18.1.1");
	run(50 * MILLISECOND);
	order("198.18.1.2");
	task_finish(bed.task);
	run(5 * SECOND);
	assert_int_equal(bed.sent, 1);
	assert_int_equal(bed.outcomes[OUTCOME_MISSED], 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_second_holds_more_than_the_limit),
		cmocka_unit_test(nothing_leaves_for_an_address_out_of_scope),
		cmocka_unit_test(a_late_reply_counts_for_a_while),
		cmocka_unit_test(one_as_gets_ten_packets_a_second_after_the_first_two_dozen),
		cmocka_unit_test(a_finished_task_sends_and_hears_no_more),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

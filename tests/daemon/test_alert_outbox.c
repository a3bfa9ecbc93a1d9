#include <event2/event.h>
#include <stdlib.h>

#include "base/mem.h"
#include "daemon/alerts/message.h"
#include "daemon/alerts/outbox.h"
#include "tests/support/unit.h"

static struct core core;
static struct outbox *outbox;

static void start(const char *script)
{
	char *text = xasprintf("asn: 1\nprefixes: 192.0.2.0/24\nstate: state\n"
	                       "alerts: [{exec: /bin/sh, arguments: [-c, '%s']}]\n",
	                       script);
	struct error error;

	core.config = config_load(scratch_text("c.yaml", text), &error);
	free(text);
	core.base = event_base_new();
	core.journal = journal_new(core.base, store_open(core.config->state, STORE_CREATE, &error),
	                           &error);
	outbox = outbox_new(&core, core.config->alerts->channels);
}

static int finish(void **state)
{
	(void)state;
	outbox_free(outbox);
	journal_free(core.journal);
	event_base_free(core.base);
	config_free((struct config *)core.config);
	return 0;
}

static void add(const char *text, bool is_notice)
{
	static int64_t id;
	struct moment now = clock_now();

	outbox_add(outbox,
	           &(struct letter){ ++id, "exec", now.wall, is_notice,
	                             message_of_notice(core.config, NULL, text, now.wall) },
	           now);
}

static void run_after(usec_t time)
{
	outbox_tick(outbox, (struct moment){ clock_mono() + time, clock_wall() + time });
	while (outbox_is_busy(outbox))
		event_base_loop(core.base, EVLOOP_ONCE);
}

static json_int_t count_of(const char *name)
{
	json_t *status = outbox_status(outbox, clock_wall());
	json_int_t count = json_integer_value(json_object_get(status, name));

	json_decref(status);
	return count;
}

TEST(a_failure_is_retried_soon_and_never_given_up)
{
	start("exit 1");
	add("one", false);
	add("two", false);
	run_after(0);
	run_after(2 * SECOND);
	assert_int_equal(count_of("failed"), 2);
	for (int i = 0; i < 8; i++)
		run_after(MINUTE);
	run_after(10 * SECOND);
	assert_int_equal(count_of("failed"), 10);
	assert_int_equal(count_of("queued"), 2);
	assert_contains(outbox_fault(outbox, clock_wall() + MINUTE), "exited with status 1");
}

TEST(a_rejected_message_gives_way_only_to_another)
{
	start("grep -q poison && exit 65; exit 0");
	add("poison", false);
	for (int i = 0; i < 5; i++)
		run_after(MINUTE);
	assert_int_equal(count_of("queued"), 1);
	add("sound", false);
	run_after(2 * SECOND);
	assert_int_equal(count_of("dropped"), 1);
	assert_int_equal(count_of("delivered"), 1);
	assert_null(outbox_fault(outbox, clock_wall() + HOUR));
}

TEST(the_queue_is_bounded_and_notices_go_first)
{
	start("exit 1");
	add("first", false);
	for (int i = 0; i < OUTBOX_MOST_NOTICES + 5; i++)
		add("notice", true);
	assert_int_equal(count_of("queued"), 1 + OUTBOX_MOST_NOTICES);
	for (int i = 0; i < OUTBOX_MOST_LETTERS; i++)
		add("page", false);
	assert_int_equal(count_of("queued"), OUTBOX_MOST_LETTERS);
	assert_int_equal(count_of("dropped"), OUTBOX_MOST_NOTICES + 5 + 1);
}

TEST(a_late_message_says_so)
{
	start("exit 0");

	char *text = message_of_notice(core.config, NULL, "one\nforged line", DAY);
	json_t *message = message_open(text, DAY + HOUR);

	assert_string_equal(message_body(message),
	                    "Late: this alert was held up for 1 h; newer ones may follow.\n"
	                    "one?forged line");
	assert_null(message_open("{", DAY));
	json_decref(message);
	free(text);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(a_failure_is_retried_soon_and_never_given_up, finish),
		cmocka_unit_test_teardown(a_rejected_message_gives_way_only_to_another, finish),
		cmocka_unit_test_teardown(the_queue_is_bounded_and_notices_go_first, finish),
		cmocka_unit_test_teardown(a_late_message_says_so, finish),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "prober/signed_ping.h"
#include "tests/support/unit.h"

static struct private_key *key, *other_key;

static struct signed_asker new_asker(void)
{
	struct public_key public = private_key_public(key);
	struct signed_asker asker;

	assert_true(signed_asker_init(&asker, &public));
	return asker;
}

static struct cursor bytes_of(const struct signed_message *message)
{
	return (struct cursor){ (const uint8_t *)message, sizeof(*message) };
}

static struct signed_message ask(struct signed_asker *asker, const struct private_key *signer)
{
	struct signed_message question, answer;

	assert_true(signed_ask(asker, &question));
	assert_true(signed_read_question(bytes_of(&question), &answer));
	assert_true(signed_answer(&answer, signer));
	return answer;
}

#define assert_judged(asker, answer, now, verdict)                                                 \
	assert_int_equal(signed_judge(&(asker), bytes_of(&(answer)), now), verdict)

TEST(a_true_answer_counts_once)
{
	struct signed_asker asker = new_asker();
	struct signed_message answer = ask(&asker, key), next;

	assert_false(signed_read_question(bytes_of(&answer), &next));
	assert_judged(asker, answer, HOUR, SIGNED_GENUINE);
	assert_judged(asker, answer, HOUR, SIGNED_IGNORED);
	next = ask(&asker, key);
	assert_memory_not_equal(answer.nonce + 8, next.nonce + 8, 24);
	assert_judged(asker, answer, HOUR + SECOND, SIGNED_IGNORED);
	assert_judged(asker, next, HOUR + SECOND, SIGNED_GENUINE);
}

TEST(late_answers_are_no_alarm_in_any_order)
{
	struct signed_asker asker = new_asker();
	struct signed_message first = ask(&asker, key), second = ask(&asker, key);

	ask(&asker, key);
	assert_judged(asker, second, HOUR, SIGNED_IGNORED);
	assert_judged(asker, first, HOUR + SECOND, SIGNED_IGNORED);
}

TEST(a_forgery_does_not_use_up_the_question)
{
	struct signed_asker asker = new_asker();
	struct signed_message old = ask(&asker, key), answer = ask(&asker, other_key);

	assert_judged(asker, answer, 0, SIGNED_FORGED);
	memcpy(answer.signature, old.signature, sizeof(old.signature));
	assert_judged(asker, answer, 0, SIGNED_FORGED);
	assert_true(signed_answer(&answer, key));
	assert_judged(asker, answer, 0, SIGNED_GENUINE);
}

TEST(an_old_answer_in_place_of_a_fresh_one_is_a_replay)
{
	struct signed_asker asker = new_asker();
	struct signed_message answer = ask(&asker, key);

	assert_judged(asker, answer, 0, SIGNED_GENUINE);
	assert_judged(asker, answer, MINUTE, SIGNED_IGNORED);
	ask(&asker, key);
	assert_judged(asker, answer, MINUTE, SIGNED_REPLAYED);
}

TEST(nobody_who_has_not_seen_a_nonce_is_heard)
{
	struct signed_asker asker = new_asker(), stranger = new_asker();
	struct signed_message answer = ask(&asker, other_key), bought = ask(&stranger, key);

	assert_judged(asker, bought, HOUR, SIGNED_IGNORED);
	for (size_t size = 0; size < sizeof(answer); size++)
		assert_int_equal(signed_judge(&asker, (struct cursor){ answer.tag, size }, HOUR),
		                 SIGNED_IGNORED);
	for (size_t i = 0; i < sizeof(answer.nonce); i++) {
		answer.nonce[i] ^= 1;
		assert_judged(asker, answer, HOUR, SIGNED_IGNORED);
		answer.nonce[i] ^= 1;
	}
}

TEST(a_public_key_is_read_only_in_full)
{
	struct public_key public = private_key_public(key), parsed;
	struct public_key_text text = public_key_text(&public);

	assert_true(public_key_parse(text.s, &parsed));
	assert_memory_equal(&public, &parsed, sizeof(public));
	assert_false(public_key_parse(text.s + 1, &parsed));
	text.s[43] = 'A';
	assert_false(public_key_parse(text.s, &parsed));
}

static int make_keys(void **state)
{
	struct error error;

	(void)state;
	key = private_key_create(scratch_path("key"), &error);
	other_key = private_key_create(scratch_path("other"), &error);
	return !key || !other_key;
}

static int free_keys(void **state)
{
	(void)state;
	private_key_free(key);
	private_key_free(other_key);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_true_answer_counts_once),
		cmocka_unit_test(late_answers_are_no_alarm_in_any_order),
		cmocka_unit_test(a_forgery_does_not_use_up_the_question),
		cmocka_unit_test(an_old_answer_in_place_of_a_fresh_one_is_a_replay),
		cmocka_unit_test(nobody_who_has_not_seen_a_nonce_is_heard),
		cmocka_unit_test(a_public_key_is_read_only_in_full),
	};

	return cmocka_run_group_tests(tests, make_keys, free_keys);
}

#include "daemon/alerts/outbox.h"

#include <stdlib.h>

#include "base/log.h"
#include "base/mem.h"
#include "daemon/alerts/courier.h"
#include "daemon/incident_json.h"

#define FIRST_RETRY   (2 * SECOND)
#define LONGEST_RETRY MINUTE
/* Then a message is given up if it blocks others. */
#define MOST_REJECTIONS 3

struct outbox {
	struct core *core;
	struct config *config; /* owns the channel */
	const struct alert_channel *channel;
	struct courier *courier;
	bool recalled;

	struct letter *letters; /* the first is the one under way */
	size_t count;
	unsigned rejections;       /* of the first */
	usec_t backoff;            /* 0 unless the last attempt failed */
	usec_t retry_at, repeated; /* monotonic */
	struct error fault;        /* empty since the last delivery */
	bool overflows;
	json_int_t delivered, failed, dropped;
};

static void remove_letter(struct outbox *outbox, size_t index)
{
	struct letter *letter = &outbox->letters[index];

	if (letter->id)
		journal_letter_gone(outbox->core->journal, letter->id);
	free(letter->message);
	memmove(letter, letter + 1, (--outbox->count - index) * sizeof(*letter));
}

void outbox_tick(struct outbox *outbox, struct moment now)
{
	if (outbox->count == 0 || outbox->recalled || now.mono < outbox->retry_at ||
	    courier_is_busy(outbox->courier))
		return;
	courier_send(outbox->courier, &(struct errand){
					      .config = outbox->config,
					      .channel = outbox->channel,
					      .message = outbox->letters[0].message,
					      .sources = sources_choose(outbox->core->config,
	                                                                outbox->core->casebook),
					      .patient = outbox->backoff > 0,
				      });
}

static void move_on(struct outbox *outbox)
{
	remove_letter(outbox, 0);
	outbox->rejections = 0;
	outbox->backoff = outbox->retry_at = 0;
	outbox->overflows &= outbox->count > 0;
}

static void on_delivered(struct outbox *outbox, const struct addr *source)
{
	if (outbox->letters[0].id || outbox->fault.text[0])
		log_info("alert delivered to %s%s%s", outbox->channel->name,
		         source->family ? " from " : "", source->family ? addr_text(source).s : "");
	outbox->delivered += outbox->letters[0].id != 0;
	outbox->fault.text[0] = '\0';
	move_on(outbox);
}

static void on_failed(struct outbox *outbox, const struct errand_outcome *outcome, usec_t now)
{
	const char *name = outbox->channel->name;

	if (strcmp(outbox->fault.text, outcome->why.text) != 0)
		log_warning("cannot alert %s, and will try again: %s", name, outcome->why.text);
	outbox->fault = outcome->why;
	outbox->failed++;
	if (outcome->end == SEND_REJECTED && ++outbox->rejections >= MOST_REJECTIONS &&
	    outbox->count > 1) {
		log_error("an alert to %s is given up: %s", name, outcome->why.text);
		outbox->dropped++;
		move_on(outbox);
		return;
	}
	outbox->backoff = outbox->backoff ? 2 * outbox->backoff : FIRST_RETRY;
	if (outbox->backoff > LONGEST_RETRY)
		outbox->backoff = LONGEST_RETRY;
	outbox->retry_at = now + outbox->backoff;
}

static void on_errand_done(void *context, const struct errand_outcome *outcome)
{
	struct outbox *outbox = context;
	struct moment now = clock_now();

	if (outbox->count == 0)
		return;
	if (outcome->end == SEND_DELIVERED)
		on_delivered(outbox, &outcome->source);
	else if (!outbox->recalled)
		on_failed(outbox, outcome, now.mono);
	outbox_tick(outbox, now);
}

struct outbox *outbox_new(struct core *core, const struct alert_channel *channel)
{
	struct outbox *outbox = xcalloc(1, sizeof(*outbox));

	outbox->core = core;
	outbox->config = config_hold(core->config);
	outbox->channel = channel;
	outbox->courier = courier_new(core->base, on_errand_done, outbox);
	return outbox;
}

void outbox_recall(struct outbox *outbox)
{
	outbox->recalled = true;
	courier_recall(outbox->courier);
}

bool outbox_is_busy(const struct outbox *outbox)
{
	return courier_is_busy(outbox->courier);
}

void outbox_retire(struct outbox *outbox)
{
	outbox_recall(outbox);
	if (outbox->count > 0)
		log_warning("%s has left the config; alerts dropped with it: %zu",
		            outbox->channel->name, outbox->count);
	while (outbox->count > 0)
		remove_letter(outbox, outbox->count - 1);
}

void outbox_stop(struct outbox *outbox)
{
	outbox->recalled = true;
	courier_free(outbox->courier);
	outbox->courier = NULL;
}

void outbox_free(struct outbox *outbox)
{
	if (!outbox)
		return;
	outbox_stop(outbox);
	for (size_t i = 0; i < outbox->count; i++)
		free(outbox->letters[i].message);
	free(outbox->letters);
	config_free(outbox->config);
	free(outbox);
}

void outbox_configure(struct outbox *outbox, const struct alert_channel *channel)
{
	if (channel->denied && !outbox->channel->denied) {
		log_warning("%s, so %s keeps its former settings", channel->denied, channel->name);
		return;
	}
	config_free(outbox->config);
	outbox->config = config_hold(outbox->core->config);
	outbox->channel = channel;
	outbox->retry_at = 0;
}

const struct alert_channel *outbox_channel(const struct outbox *outbox)
{
	return outbox->channel;
}

/* The oldest notice if there are too many, else the oldest letter if there are too many; or 0. */
static size_t find_surplus(const struct outbox *outbox)
{
	size_t notices = 0, oldest_notice = 0;

	for (size_t i = outbox->count - 1; i > 0; i--) {
		if (outbox->letters[i].is_notice) {
			notices++;
			oldest_notice = i;
		}
	}
	if (outbox->count > OUTBOX_MOST_LETTERS)
		return oldest_notice ? oldest_notice : 1;
	return notices > OUTBOX_MOST_NOTICES ? oldest_notice : 0;
}

void outbox_add(struct outbox *outbox, const struct letter *letter, struct moment now)
{
	*ARRAY_APPEND(outbox->letters, outbox->count) = *letter;

	size_t surplus = find_surplus(outbox);

	if (surplus) {
		if (!outbox->overflows)
			log_warning(
				"too much waits for %s, so the oldest is dropped, notices first",
				outbox->channel->name);
		outbox->overflows = true;
		outbox->dropped++;
		remove_letter(outbox, surplus);
	}
	/* News does not sit out a long back-off. */
	if (outbox->retry_at > now.mono + FIRST_RETRY && !letter->is_notice)
		outbox->retry_at = now.mono + FIRST_RETRY;
	outbox_tick(outbox, now);
}

bool outbox_wants_repeat(struct outbox *outbox, struct moment now)
{
	return outbox->channel->resend && outbox->count == 0 &&
	       comes_due(&outbox->repeated, outbox->channel->resend, now.mono);
}

const char *outbox_fault(const struct outbox *outbox, usec_t wall)
{
	usec_t patience = alerting_of(outbox->core->config)->patience;

	if (outbox->channel->denied)
		return outbox->channel->denied;
	if (outbox->fault.text[0] && outbox->count > 0 &&
	    wall - outbox->letters[0].queued >= patience)
		return outbox->fault.text;
	return NULL;
}

json_t *outbox_status(const struct outbox *outbox, usec_t wall)
{
	const char *fault = outbox_fault(outbox, wall), *why = fault ? fault : outbox->fault.text;

	return json_pack("{ss ss sb so* sI sI sI sI}", "name", outbox->channel->name, "kind",
	                 channel_kind_name(outbox->channel->kind), "healthy", !fault, "why",
	                 *why ? text_json(why) : NULL, "queued", (json_int_t)outbox->count,
	                 "delivered", outbox->delivered, "failed", outbox->failed, "dropped",
	                 outbox->dropped);
}

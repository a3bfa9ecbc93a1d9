#include "prober/dispatch.h"

#include <stdlib.h>

#include "base/mem.h"

/* A missed probe's reply is still believed for this long, since a queue can delay it that much. */
#define LINGER (2 * SECOND)

#define CAP_SPACING (100 * MILLISECOND)
#define CAP_PACKETS 24

/* Deadlines sit in a wheel, which spans more than the longest timeout. */
#define WHEEL_SHIFT  13
#define WHEEL_SIZE   1024
#define LONGEST_WAIT (6 * SECOND)

enum stage {
	STAGE_QUEUED,
	STAGE_CAPPED, /* waits in the wheel for its AS's cap */
	STAGE_SENT,
	STAGE_LINGERING,
};

struct flight {
	struct order order;
	struct task *task;
	enum stage stage;
	enum queue queue;
	uint32_t slot;
	struct flight_list *list;
	TAILQ_ENTRY(flight) link;
};

TAILQ_HEAD(flight_list, flight);

struct dispatch {
	struct probe_link link;
	const struct scope *scope;
	struct pacer pacer;
	usec_t now;
	uint64_t sent;
	LIST_HEAD(, task) tasks;
	struct flight_list queues[QUEUE_COUNT];
	struct flight_list wheel[WHEEL_SIZE];
	int64_t wheel_turn; /* the first bucket that has not expired */
	struct flight *slots[PROBE_SLOTS];
	uint32_t free_slots[PROBE_SLOTS];
	uint32_t free_count;
};

struct dispatch *dispatch_new(struct probe_link link, const struct scope *scope, uint32_t rate,
                              uint32_t burst, usec_t now)
{
	struct dispatch *dispatch = xcalloc(1, sizeof(*dispatch));

	dispatch->link = link;
	dispatch->scope = scope;
	dispatch->pacer = pacer_make(rate, burst, now);
	dispatch->now = now;
	dispatch->wheel_turn = now >> WHEEL_SHIFT;
	for (size_t i = 0; i < QUEUE_COUNT; i++)
		TAILQ_INIT(&dispatch->queues[i]);
	for (size_t i = 0; i < WHEEL_SIZE; i++)
		TAILQ_INIT(&dispatch->wheel[i]);
	for (uint32_t slot = PROBE_SLOTS; slot-- > 0;)
		dispatch->free_slots[dispatch->free_count++] = slot;
	return dispatch;
}

static const struct probe_link *link_of(const struct dispatch *dispatch,
                                        const struct flight *flight)
{
	return flight->order.link ? flight->order.link : &dispatch->link;
}

static void forget(const struct dispatch *dispatch, const struct flight *flight)
{
	const struct probe_link *link = link_of(dispatch, flight);

	link->forget(link->context, flight->slot);
}

static void free_flights(struct flight_list *list)
{
	for (struct flight *flight = TAILQ_FIRST(list), *next; flight; flight = next) {
		next = TAILQ_NEXT(flight, link);
		free(flight);
	}
}

void dispatch_free(struct dispatch *dispatch)
{
	if (!dispatch)
		return;
	for (uint32_t slot = 0; slot < PROBE_SLOTS; slot++) {
		if (dispatch->slots[slot])
			forget(dispatch, dispatch->slots[slot]);
	}
	for (size_t i = 0; i < QUEUE_COUNT; i++)
		free_flights(&dispatch->queues[i]);
	for (size_t i = 0; i < WHEEL_SIZE; i++)
		free_flights(&dispatch->wheel[i]);
	for (struct task *task = LIST_FIRST(&dispatch->tasks), *next; task; task = next) {
		next = LIST_NEXT(task, link);
		free(task);
	}
	free(dispatch);
}

static void enlist(struct flight *flight, struct flight_list *list, enum stage stage)
{
	flight->stage = stage;
	flight->list = list;
	TAILQ_INSERT_TAIL(list, flight, link);
}

static struct flight *take_first(struct flight_list *list)
{
	struct flight *flight = TAILQ_FIRST(list);

	if (flight)
		TAILQ_REMOVE(list, flight, link);
	return flight;
}

static void wait_in_wheel(struct dispatch *dispatch, struct flight *flight, enum stage stage,
                          usec_t wait)
{
	usec_t deadline = dispatch->now + (wait < LONGEST_WAIT ? wait : LONGEST_WAIT);

	enlist(flight, &dispatch->wheel[(deadline >> WHEEL_SHIFT) % WHEEL_SIZE], stage);
}

static void report(struct flight *flight, enum outcome outcome, const struct reply *reply)
{
	struct task *task = flight->task;

	if (outcome != OUTCOME_LATE)
		task->waiting--;
	if (!task->finished)
		task->handler(task, &flight->order, outcome, reply);
}

static void task_release(struct task *task)
{
	if (--task->references > 0)
		return;
	LIST_REMOVE(task, link);
	free(task);
}

static void retire(struct dispatch *dispatch, struct flight *flight)
{
	if (flight->stage >= STAGE_SENT) {
		dispatch->slots[flight->slot] = NULL;
		dispatch->free_slots[dispatch->free_count++] = flight->slot;
	}
	task_release(flight->task);
	free(flight);
}

static void expire(struct dispatch *dispatch, struct flight *flight)
{
	if (flight->stage == STAGE_CAPPED) {
		enlist(flight, &dispatch->queues[flight->queue], STAGE_QUEUED);
	} else if (flight->stage == STAGE_SENT) {
		report(flight, OUTCOME_MISSED, NULL);
		wait_in_wheel(dispatch, flight, STAGE_LINGERING, LINGER);
	} else {
		forget(dispatch, flight);
		retire(dispatch, flight);
	}
}

void dispatch_advance(struct dispatch *dispatch, usec_t now)
{
	int64_t turn = now >> WHEEL_SHIFT;
	struct flight_list due = TAILQ_HEAD_INITIALIZER(due);
	struct flight *flight;

	dispatch->now = now;
	pacer_advance(&dispatch->pacer, now);
	if (turn - dispatch->wheel_turn > WHEEL_SIZE)
		dispatch->wheel_turn = turn - WHEEL_SIZE;
	for (; dispatch->wheel_turn < turn; dispatch->wheel_turn++)
		TAILQ_CONCAT(&due, &dispatch->wheel[dispatch->wheel_turn % WHEEL_SIZE], link);
	while ((flight = take_first(&due)))
		expire(dispatch, flight);
}

void dispatch_reply(struct dispatch *dispatch, uint32_t slot, const struct reply *reply)
{
	struct flight *flight = dispatch->slots[slot];

	if (!flight)
		return;
	TAILQ_REMOVE(flight->list, flight, link);
	report(flight, flight->stage == STAGE_SENT ? OUTCOME_ANSWERED : OUTCOME_LATE, reply);
	retire(dispatch, flight);
}

usec_t dispatch_now(const struct dispatch *dispatch)
{
	return dispatch->now;
}

enum pace dispatch_pace(const struct dispatch *dispatch)
{
	return dispatch->free_count ? pacer_pace(&dispatch->pacer) : PACE_WAIT;
}

uint64_t dispatch_sent(const struct dispatch *dispatch)
{
	return dispatch->sent;
}

static usec_t cap_wait(const struct dispatch *dispatch, const struct as_cap *cap)
{
	return cap->drained - dispatch->now - (CAP_PACKETS - 1) * CAP_SPACING;
}

bool dispatch_cap_allows(const struct dispatch *dispatch, const struct as_cap *cap)
{
	return cap_wait(dispatch, cap) <= 0;
}

static void launch(struct dispatch *dispatch, struct flight *flight)
{
	const struct order *order = &flight->order;
	const struct probe_link *link = link_of(dispatch, flight);
	uint32_t slot = dispatch->free_slots[dispatch->free_count - 1];

	/* A failure is paced too, or a dead link would make the loop spin. */
	pacer_spend(&dispatch->pacer);
	if (!scope_allows(dispatch->scope, &order->probe.destination) ||
	    !link->send(link->context, slot, &order->probe)) {
		report(flight, OUTCOME_UNSENT, NULL);
		retire(dispatch, flight);
		return;
	}
	if (order->cap->drained < dispatch->now)
		order->cap->drained = dispatch->now;
	order->cap->drained += CAP_SPACING;
	dispatch->sent++;
	dispatch->free_count--;
	dispatch->slots[slot] = flight;
	flight->slot = slot;
	wait_in_wheel(dispatch, flight, STAGE_SENT, order->timeout);
}

bool dispatch_send(struct dispatch *dispatch, enum queue queue)
{
	struct flight *flight;

	if (dispatch_pace(dispatch) == PACE_WAIT)
		return false;
	while ((flight = take_first(&dispatch->queues[queue]))) {
		usec_t wait = cap_wait(dispatch, flight->order.cap);

		if (flight->task->finished) {
			retire(dispatch, flight);
		} else if (wait > 0) {
			wait_in_wheel(dispatch, flight, STAGE_CAPPED, wait);
		} else {
			launch(dispatch, flight);
			return true;
		}
	}
	return false;
}

void *task_new(struct dispatch *dispatch, size_t size, task_handler *handler)
{
	struct task *task = xcalloc(1, size);

	task->dispatch = dispatch;
	task->handler = handler;
	task->references = 1;
	LIST_INSERT_HEAD(&dispatch->tasks, task, link);
	return task;
}

void task_order(struct task *task, enum queue queue, const struct order *order)
{
	struct flight *flight = xreallocarray(NULL, 1, sizeof(*flight));

	*flight = (struct flight){ .order = *order, .task = task, .queue = queue };
	task->waiting++;
	task->references++;
	enlist(flight, &task->dispatch->queues[queue], STAGE_QUEUED);
}

void task_finish(struct task *task)
{
	task->finished = true;
	task_release(task);
}

/*
 * A trace starts a little short of the guessed distance and works outward until it enters the
 * target AS, then inward until it meets a hop whose way is known.
 */
#include "prober/trace.h"

#define TRIES_PER_HOP 3
/* An AS is entered about this many hops before its host. */
#define ENTRY_MARGIN 2
/* Silent hops in a row that end a trace: fewer once it is as far as the destination should be. */
#define SILENT_HOPS      5
#define SILENT_HOPS_PAST 3

struct trace {
	struct task task;
	struct trace_request request;
	struct trace_result result;
	trace_done *done;
	void *context;
	unsigned ttl, tries;
	unsigned nearest, farthest; /* the TTLs tried so far */
	unsigned end;               /* the least TTL that found the path's end; 0 if none has */
	unsigned silent_run;
};

static void probe_hop(struct trace *trace, unsigned ttl)
{
	const struct trace_request *request = &trace->request;
	struct order order = {
		.probe = { request->source, request->destination, request->method, (uint8_t)ttl,
		           0 },
		.timeout = request->timeout,
		.cap = request->cap,
	};

	trace->tries = ttl == trace->ttl ? trace->tries + 1 : 1;
	trace->ttl = ttl;
	if (ttl < trace->nearest)
		trace->nearest = ttl;
	if (ttl > trace->farthest)
		trace->farthest = ttl;
	task_order(&trace->task, QUEUE_SURVEY, &order);
}

static void record_hop(struct trace *trace, unsigned ttl, const struct reply *reply)
{
	const struct trace_request *request = &trace->request;
	struct hop *hop = &trace->result.hops[ttl - 1];

	hop->addr = reply->from;
	hop->asn = request->ipmap ? ipmap_lookup(request->ipmap, &reply->from) : 0;
	trace->result.rtts[ttl - 1] = reply->rtt;
	trace->result.translated |= reply->translated;

	bool arrived = reply->kind == REPLY_TARGET || (hop->asn && hop->asn == request->stop_asn);
	if ((arrived || reply->kind == REPLY_UNREACHABLE) && (!trace->end || ttl < trace->end)) {
		trace->end = ttl;
		trace->result.reached = arrived;
	}
}

static bool may_go_farther(const struct trace *trace)
{
	bool past = trace->request.distance && trace->farthest >= trace->request.distance;

	return !trace->end && trace->farthest < HOPS_MAX &&
	       trace->silent_run < (past ? SILENT_HOPS_PAST : SILENT_HOPS);
}

/* True once the way to some measured hop is known; trace->nearest is then that hop. */
static bool borrow_near_hops(struct trace *trace)
{
	unsigned last = trace->end ? trace->end - 1 : trace->farthest;

	for (unsigned ttl = trace->nearest; trace->request.stop_set && ttl <= last; ttl++) {
		if (trace->result.hops[ttl - 1].addr.family == FAMILY_NONE)
			continue;
		if (!stop_set_borrow(trace->request.stop_set, trace->result.hops, ttl))
			return false;
		trace->nearest = ttl;
		return true;
	}
	return false;
}

static void finish(struct trace *trace)
{
	struct trace_result *result = &trace->result;

	result->count = trace->end ? trace->end : trace->farthest;
	if (trace->request.stop_set && !result->unsent)
		stop_set_learn(trace->request.stop_set, result->hops, trace->nearest,
		               (unsigned)result->count);
	trace->done(trace->context, result);
	task_finish(&trace->task);
}

static void on_outcome(struct task *task, const struct order *order, enum outcome outcome,
                       const struct reply *reply)
{
	struct trace *trace = (struct trace *)task;

	if (outcome == OUTCOME_UNSENT) {
		trace->result.unsent = true;
		finish(trace);
		return;
	}
	if (reply)
		record_hop(trace, order->probe.ttl, reply);
	if (outcome == OUTCOME_LATE)
		return;

	bool silent = trace->result.hops[trace->ttl - 1].addr.family == FAMILY_NONE;
	if (silent && trace->tries < TRIES_PER_HOP) {
		probe_hop(trace, trace->ttl);
		return;
	}
	if (trace->ttl == trace->farthest)
		trace->silent_run = silent ? trace->silent_run + 1 : 0;
	if (may_go_farther(trace))
		probe_hop(trace, trace->farthest + 1);
	else if (trace->nearest > 1 && !borrow_near_hops(trace))
		probe_hop(trace, trace->nearest - 1);
	else
		finish(trace);
}

void trace_start(struct dispatch *dispatch, const struct trace_request *request, trace_done *done,
                 void *context)
{
	struct trace *trace = task_new(dispatch, sizeof(*trace), on_outcome);
	unsigned distance = request->distance < HOPS_MAX ? request->distance : HOPS_MAX;

	trace->request = *request;
	trace->done = done;
	trace->context = context;
	trace->nearest = HOPS_MAX;
	probe_hop(trace, distance > ENTRY_MARGIN ? distance - ENTRY_MARGIN : 1);
}

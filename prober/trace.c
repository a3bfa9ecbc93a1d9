/*
 * A trace starts a little short of the guessed entry and works outward until it enters the
 * target AS, then inward until it meets a hop whose way is known.
 */
#include "prober/trace.h"

#define TRIES_PER_HOP 3
/* Silent hops in a row that end a trace: fewer once it is past where the AS should be entered. */
#define SILENT_HOPS      5
#define SILENT_HOPS_PAST 3

struct trace {
	struct task task;
	struct trace_request request;
	struct trace_result result;
	trace_done *done;
	void *context;
	unsigned ttl, tries;
	unsigned nearest, farthest; /* the TTLs accounted for */
	uint64_t probed;            /* a bit for each TTL */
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
	trace->probed |= UINT64_C(1) << ttl;
	if (ttl < trace->nearest)
		trace->nearest = ttl;
	if (ttl > trace->farthest)
		trace->farthest = ttl;
	task_order(&trace->task, request->urgent ? QUEUE_RETRY : QUEUE_SURVEY, &order);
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
	bool past = trace->request.entry && trace->farthest > trace->request.entry;

	return !trace->end && trace->farthest < HOPS_MAX &&
	       trace->silent_run < (past ? SILENT_HOPS_PAST : SILENT_HOPS);
}

/* True once the whole way is accounted for. */
static bool borrow_near_hops(struct trace *trace)
{
	struct stop_set *set = trace->request.stop_set;

	if (set && trace->result.hops[trace->nearest - 1].addr.family != FAMILY_NONE)
		trace->nearest = stop_set_borrow(set, trace->result.hops, trace->nearest);
	return trace->nearest == 1;
}

static void finish(struct trace *trace)
{
	struct trace_result *result = &trace->result;

	result->count = trace->end ? trace->end : trace->farthest;
	if (trace->request.stop_set && !result->unsent)
		stop_set_learn(trace->request.stop_set, result->hops, (unsigned)result->count,
		               trace->probed);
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
	else if (!borrow_near_hops(trace))
		probe_hop(trace, trace->nearest - 1);
	else
		finish(trace);
}

void trace_start(struct dispatch *dispatch, const struct trace_request *request, trace_done *done,
                 void *context)
{
	struct trace *trace = task_new(dispatch, sizeof(*trace), on_outcome);
	unsigned entry = request->entry < HOPS_MAX ? request->entry : HOPS_MAX;

	trace->request = *request;
	trace->done = done;
	trace->context = context;
	trace->nearest = HOPS_MAX;
	probe_hop(trace, entry > 1 ? entry - 1 : 1);
}

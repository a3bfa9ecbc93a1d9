/* /api/status, /healthz and /metrics: three views of core_status. None needs the database. */
#include "daemon/web/health.h"
#include "daemon/web/metrics.h"
#include "daemon/web/web.h"

#define STATUS_LIFE (250 * MILLISECOND)

static json_t *status_now(struct web *web)
{
	usec_t now = clock_mono();

	/* Readiness comes with no word to the parts, so a status without it is never reused. */
	if (!json_is_true(json_object_get(web->status, "ready")) ||
	    now - web->status_taken >= STATUS_LIFE) {
		json_decref(web->status);
		web->status = core_status(web->core);
		web->status_taken = now;
	}
	return web->status;
}

void api_status(const struct call *call)
{
	answer_send(call->request, answer_json(HTTP_OK, json_incref(status_now(call->web))));
}

void api_health(const struct call *call)
{
	json_t *problems = health_problems(status_now(call->web));
	bool healthy = json_array_size(problems) == 0;

	answer_send(call->request,
	            answer_json(healthy ? HTTP_OK : HTTP_SERVUNAVAIL,
	                        json_pack("{s:b, s:o}", "healthy", healthy, "problems", problems)));
}

void api_metrics(const struct call *call)
{
	struct answer answer = answer_new(HTTP_OK, "text/plain; version=0.0.4; charset=utf-8");

	metrics_write(status_now(call->web), answer.bytes);
	answer_send(call->request, answer);
}

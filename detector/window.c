#include "detector/window.h"

#include <stdlib.h>

#include "base/mem.h"
#include "base/number.h"
#include "base/table.h"
#include "detector/cut.h"

enum {
	OUTSIDE,
	ANSWERS,
	SILENT
};

struct silence {
	usec_t since;
	struct cut cut;
	bool answers_control;
};

struct window {
	const struct vpath *vpath;
	uint8_t *states;
	uint32_t watched;
	struct table *silences; /* target -> struct silence */
	struct table *unheard;  /* target -> usec_t, until its first result in this window */
	struct cut_set *all, *selective;
	bool frozen;
	struct table
		*frozen_paths; /* target -> the struct aspath that the vPath has since replaced */
};

struct window *window_new(const struct vpath *vpath)
{
	struct window *window = xcalloc(1, sizeof(*window));

	window->vpath = vpath;
	window->states = xcalloc(vpath->count, sizeof(*window->states));
	window->silences = table_new(sizeof(uint32_t), sizeof(struct silence));
	window->unheard = table_new(sizeof(uint32_t), sizeof(usec_t));
	window->all = cut_set_new();
	window->selective = cut_set_new();
	window->frozen_paths = table_new(sizeof(uint32_t), sizeof(struct aspath));
	return window;
}

void window_free(struct window *window)
{
	if (!window)
		return;
	free(window->states);
	table_free(window->silences);
	table_free(window->unheard);
	cut_set_free(window->all);
	cut_set_free(window->selective);
	table_free(window->frozen_paths);
	free(window);
}

static void recount(struct window *window, const struct silence *silence,
                    void (*change)(struct cut_set *, struct cut))
{
	change(window->all, silence->cut);
	if (silence->answers_control)
		change(window->selective, silence->cut);
}

static void set_state(struct window *window, uint32_t target, uint8_t state)
{
	if (window->states[target] == SILENT && state != SILENT) {
		recount(window, table_get(window->silences, &target), cut_set_remove);
		table_remove(window->silences, &target);
		/* Gives back the room that a large incident took. */
		if (table_count(window->silences) == 0)
			table_clear(window->silences);
	}
	table_remove(window->unheard, &target);
	window->watched += (state != OUTSIDE) - (window->states[target] != OUTSIDE);
	window->states[target] = state;
}

static struct cut cut_of(const struct window *window, uint32_t target, const struct aspath *present)
{
	const struct aspath *frozen = table_get(window->frozen_paths, &target);
	struct cut cut;

	if (present && cut_find(frozen ? frozen : &window->vpath->paths[target], present, &cut))
		return cut;
	return (struct cut){ window->vpath->own_asn, ASN_GAP };
}

static bool add_silence(struct window *window, const struct pulse_result *result, usec_t now)
{
	bool fresh = window->states[result->target] != SILENT;
	const usec_t *unheard = table_get(window->unheard, &result->target);
	struct silence *silence = table_put(window->silences, &result->target);
	struct silence before = *silence;

	if (fresh)
		silence->since = unheard ? *unheard : now;
	else
		recount(window, silence, cut_set_remove);
	if (fresh || result->path)
		silence->cut = cut_of(window, result->target, result->path);
	silence->answers_control = result->answers_control;
	recount(window, silence, cut_set_add);
	set_state(window, result->target, SILENT);
	return fresh || before.answers_control != silence->answers_control ||
	       memcmp(&before.cut, &silence->cut, sizeof(before.cut)) != 0;
}

bool window_add(struct window *window, const struct pulse_result *result, usec_t now)
{
	bool was_silent = window->states[result->target] == SILENT;

	if (result->kind == RESULT_SILENT)
		return window->states[result->target] != OUTSIDE &&
		       add_silence(window, result, now);
	set_state(window, result->target, result->kind == RESULT_ANSWERED ? ANSWERS : OUTSIDE);
	return was_silent;
}

void window_drop(struct window *window, uint32_t target)
{
	set_state(window, target, OUTSIDE);
}

void window_freeze(struct window *window, bool frozen)
{
	if (window->frozen && !frozen)
		table_clear(window->frozen_paths);
	window->frozen = frozen;
}

void window_path_will_change(struct window *window, uint32_t target)
{
	const struct aspath *path = &window->vpath->paths[target];

	if (window->frozen && path->length > 0 && !table_get(window->frozen_paths, &target))
		*(struct aspath *)table_put(window->frozen_paths, &target) = *path;
}

usec_t window_unheard_since(const struct window *window, uint32_t target)
{
	const struct silence *silence = table_get(window->silences, &target);
	const usec_t *since = silence ? &silence->since : table_get(window->unheard, &target);

	return since ? *since : 0;
}

void window_assume_unheard(struct window *window, uint32_t target, usec_t since)
{
	*(usec_t *)table_put(window->unheard, &target) = since;
}

struct probe_evidence window_evidence(const struct window *window)
{
	return (struct probe_evidence){
		.watched = window->watched,
		.all = cut_set_counts(window->all),
		.selective = cut_set_counts(window->selective),
	};
}

struct silent_as *window_silent(const struct window *window)
{
	struct silent_as *list = xcalloc(table_count(window->silences), sizeof(*list));
	const struct silence *silence;
	size_t count = 0;
	uint32_t target;

	for (size_t position = 0; (silence = table_next(window->silences, &position, &target));)
		list[count++] = (struct silent_as){ window->vpath->asns[target], silence->cut,
			                            silence->answers_control };
	array_sort(list, count, sizeof(*list), asn_compare);
	return list;
}

bool window_silent_before(const struct window *window, usec_t time, bool also_selective,
                          uint32_t *target)
{
	const struct silence *silence;

	for (size_t position = 0; (silence = table_next(window->silences, &position, target));) {
		if (silence->since < time && (also_selective || !silence->answers_control))
			return true;
	}
	return false;
}

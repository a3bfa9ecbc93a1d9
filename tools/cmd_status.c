#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "daemon/daemon.h"
#include "daemon/store.h"
#include "tools/cli.h"
#include "tools/status_text.h"

/* The daemon stores its status every few seconds, so an older one means that it hangs. */
#define STALE_AFTER MINUTE

static json_t *load_status(const struct config *config, struct error *error)
{
	char *note = NULL;

	if (!store_is_absent(config->state)) {
		struct store *store = store_open(config->state, STORE_READ, error);
		bool read = store && store_get_note(store, STATUS_NOTE, &note, error);

		store_close(store);
		if (!read)
			return NULL;
	}

	json_t *status = note ? json_loads(note, 0, NULL) : NULL;
	free(note);
	return status ? status : json_object();
}

/* Whether a daemon runs is told by its lock, since one that was killed stored nothing. */
static void add_liveness(json_t *status, const struct config *config)
{
	const char *time = json_string_value(json_object_get(status, "time"));
	bool running = store_is_locked(config->state, "run");
	usec_t stored;

	if (running && json_is_true(json_object_get(status, "running")) && time &&
	    time_parse(time, &stored) && clock_wall() - stored > STALE_AFTER)
		json_object_set_new(status, "stale", json_true());
	json_object_set_new(status, "running", json_boolean(running));
	if (!running)
		json_object_set_new(status, "ready", json_false());
}

static enum exit_status run(const struct cli *cli)
{
	struct error error;
	struct config *config = config_load(cli->config_path, &error);
	json_t *status = config ? load_status(config, &error) : NULL;
	enum exit_status outcome = config ? EXIT_FAILED : EXIT_USAGE;

	if (status) {
		add_liveness(status, config);
		if (cli_flag(cli, "json")) {
			json_dumpf(status, stdout, JSON_COMPACT);
			putchar('\n');
		} else {
			status_print(status, clock_wall());
		}
		outcome = EXIT_DONE;
	} else {
		log_error("%s", error.text);
	}
	json_decref(status);
	config_free(config);
	return outcome;
}

const struct command cmd_status = {
	.name = "status",
	.summary = "Show whether the daemon runs, and the state of each prefix",
	.options = (const struct cli_option[]){ { "json", NULL, "write one JSON object" }, { 0 } },
	.run = run,
};

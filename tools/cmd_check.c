#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/statvfs.h>

#include "base/log.h"
#include "base/mem.h"
#include "daemon/alerts/settings.h"
#include "daemon/host.h"
#include "daemon/peers/config.h"
#include "daemon/privileges.h"
#include "tools/check/actions.h"
#include "tools/check/prefixes.h"
#include "tools/check/trial.h"
#include "tools/cli.h"

/* Without --all, only so many sources of each family send probes. */
#define TRIALS_PER_FAMILY 8
/* Room for the database, and for the public data while a new copy lies beside the old. */
#define ROOMY_MEGABYTES 200

struct check {
	const struct config *config;
	struct findings findings;
	struct sample samples[FAMILY_COUNT];
	struct trial *trials;
	size_t trial_count;
	size_t untried;
};

static void check_state(struct check *check)
{
	struct error warning, error;

	if (!privileges_check(check->config, &warning, &error))
		finding(&check->findings, GRADE_ERROR, "%s", error.text);
	else if (warning.text[0])
		finding(&check->findings, GRADE_WARNING, "%s", warning.text);
	else
		finding(&check->findings, GRADE_OK, "the state can be kept in %s",
		        check->config->state);
}

/* The folder may not be made yet, so the nearest one above it stands in. */
static void check_room(struct check *check)
{
	char *copy = xstrdup(check->config->state), *folder = copy;
	struct statvfs disk = { 0 };

	while (statvfs(folder, &disk) != 0 && strlen(folder) > 1)
		folder = dirname(folder);
	free(copy);

	unsigned long long megabytes = (unsigned long long)disk.f_bavail * disk.f_frsize / 1000000;
	if (disk.f_blocks > 0 && megabytes < ROOMY_MEGABYTES)
		finding(&check->findings, GRADE_WARNING,
		        "the disk of %s has only %llu MB free; make room, or set \"state\" to another",
		        check->config->state, megabytes);
}

static void check_alerts(struct check *check)
{
	const struct alerts_config *alerts = alerts_of(check->config);

	if (alerts->count == 0)
		finding(&check->findings, GRADE_WARNING,
		        "no alerts are configured, so an incident reaches only the output and the web page");
	for (size_t i = 0; i < alerts->count; i++) {
		if (alerts->channels[i].denied)
			finding(&check->findings, GRADE_ERROR, "%s", alerts->channels[i].denied);
	}
}

static struct wire *check_sockets(struct check *check)
{
	const struct config_probing *probing = &check->config->probing;
	struct error error;
	struct wire *wire =
		wire_open(&(struct wire_settings){ probing->interface, probing->mark }, &error);

	if (wire)
		finding(&check->findings, GRADE_OK, "probes can be sent and replies captured");
	else
		finding(&check->findings, GRADE_ERROR, "%s", error.text);
	findings_end_topic(&check->findings);
	return wire;
}

/* Where probes would go, for want of data. It is only looked up in the routing table. */
static struct addr typical_target(const struct config *config, enum family family)
{
	const struct prefix_list *only = &config->probing.only;
	struct addr root_server;

	for (size_t i = 0; i < only->count; i++) {
		const struct prefix *range = &only->prefixes[i];

		if (range->addr.family == family && range->length > 0)
			return range->addr;
	}
	addr_parse(family == FAMILY_V4 ? "198.41.0.4" : "2001:503:ba3e::2:30", &root_server);
	return root_server;
}

/* A host with a full table and no default route may lack a route to some of the sample. */
static bool has_way_out(const struct config *config, const struct addr *source,
                        const struct sample *sample, const struct addr *typical,
                        struct error *error)
{
	for (size_t i = 1; i < sample->count; i++) {
		if (host_can_send(source, &sample->addrs[i], &config->probing, error))
			return true;
	}
	return host_can_send(source, typical, &config->probing, error);
}

static void check_sources(struct check *check, enum family family, const struct sample *sample)
{
	const struct config *config = check->config;
	struct addr typical = sample->count ? sample->addrs[0] : typical_target(config, family);
	size_t usable = 0;

	for (size_t i = 0; i < config->prefix_count; i++) {
		const struct config_prefix *prefix = &config->prefixes[i];
		struct error error;

		if (prefix->source.family != family)
			continue;
		if (!has_way_out(config, &prefix->source, sample, &typical, &error)) {
			finding(&check->findings, GRADE_ERROR, "%s:%u: %s", config->path,
			        prefix->line, error.text);
			continue;
		}
		if (addr_is_reserved(&prefix->source) && !addr_is_reserved(&typical))
			finding(&check->findings, GRADE_WARNING,
			        "source %s is a private or reserved address, which the Internet can answer "
			        "only through a NAT; probes then say nothing of your prefix",
			        addr_text(&prefix->source).s);
		else
			finding(&check->findings, GRADE_OK,
			        "source %s is on this host and has a route",
			        addr_text(&prefix->source).s);
		if (usable++ >= TRIALS_PER_FAMILY && !check->findings.show_all)
			check->untried++;
		else if (sample->count > 0)
			*ARRAY_APPEND(check->trials, check->trial_count) =
				(struct trial){ prefix->source, sample };
	}
	findings_end_topic(&check->findings);
}

static void check_peers(struct check *check)
{
	const struct config *config = check->config;
	const struct prefix_list *only = &config->probing.only, *never = &config->probing.never;
	struct scope *scope = scope_new(only->prefixes, only->count, never->prefixes, never->count);

	for (size_t i = 0; config->peers && i < config->peers->count; i++) {
		const struct peer_config *peer = &config->peers->peers[i];
		struct error error;

		if (!scope_allows(scope, &peer->address))
			finding(&check->findings, GRADE_ERROR,
			        "%s:%u: peer %s at %s may not be probed; see probing.never and "
			        "probing.only, which must name a private address",
			        config->path, peer->line, peer->name, addr_text(&peer->address).s);
		else if (!host_can_send(&peer->source, &peer->address, &config->probing, &error))
			finding(&check->findings, GRADE_ERROR, "%s:%u: peer %s: %s", config->path,
			        peer->line, peer->name, error.text);
		else
			finding(&check->findings, GRADE_OK, "peer %s is watched from %s",
			        peer->name, addr_text(&peer->source).s);
	}
	findings_end_topic(&check->findings);
	scope_free(scope);
}

static void check_probing(struct check *check, const struct dataset *dataset, bool offline)
{
	const struct config *config = check->config;
	struct wire *wire = check_sockets(check);
	size_t targets = 0;

	for (size_t i = 0; i < COUNT_OF(check->samples); i++) {
		enum family family = family_at(i);

		check->samples[i] = check_candidates(config, dataset, family, &check->findings);
		check_sources(check, family, &check->samples[i]);
		if (check->samples[i].ases > targets)
			targets = check->samples[i].ases;
	}
	check_peers(check);
	check_budget(config, targets, &check->findings);
	if (offline || !wire || check->trial_count == 0) {
		log_info("no probe was sent, so NAT and blocked ICMP are untested%s",
		         dataset ? "" : "; check again once the data is there");
	} else {
		if (check->untried > 0)
			log_info("probing from %zu sources; --all adds the other %zu",
			         check->trial_count, check->untried);
		check_trials(config, dataset, wire, check->trials, check->trial_count,
		             &check->findings);
	}
	wire_close(wire);
	free(check->trials);
}

static enum exit_status conclude(const struct findings *findings)
{
	size_t errors = findings->total[GRADE_ERROR], warnings = findings->total[GRADE_WARNING];

	printf("%zu error%s, %zu warning%s\n", errors, errors == 1 ? "" : "s", warnings,
	       warnings == 1 ? "" : "s");
	if (errors == 0)
		return EXIT_DONE;
	fflush(stdout);
	log_error("%s", findings->first_error.text);
	return EXIT_FAILED;
}

static enum exit_status check_config(const struct cli *cli, const struct config *config)
{
	struct check check = { .config = config, .findings.show_all = cli_flag(cli, "all") };
	struct error error;
	bool complete = config_can_probe(config, &error);

	if (complete)
		finding(&check.findings, GRADE_OK, "%s is valid", config->path);
	else
		finding(&check.findings, GRADE_ERROR, "%s", error.text);
	check_state(&check);
	check_room(&check);
	check_alerts(&check);
	findings_end_topic(&check.findings);
	check_actions(config, &check.findings);
	check_prefixes(config, &check.findings);

	struct dataset *dataset = complete ? check_data(config, &check.findings) : NULL;
	if (config_has_source(config))
		check_probing(&check, dataset, cli_flag(cli, "offline"));
	dataset_free(dataset);

	enum exit_status status = conclude(&check.findings);
	return complete ? status : EXIT_USAGE;
}

static enum exit_status run(const struct cli *cli)
{
	struct error error;
	struct config *config = config_load(cli->config_path, &error);

	if (!config) {
		log_error("%s", error.text);
		return EXIT_USAGE;
	}

	enum exit_status status = check_config(cli, config);
	config_free(config);
	return status;
}

static const struct cli_option options[] = {
	{ "offline", NULL, "send no probes" },
	{ "all", NULL, "list every finding, and probe from every source" },
	{ 0 },
};

const struct command cmd_check = {
	.name = "check",
	.summary =
		"Validate the config and this host, and say what will not work\n"
		"Run it as you will run the daemon. It downloads nothing and changes nothing on disk,\n"
		"but sends up to 46 probes from each source. Exits 2 for a wrong config, 1 for what\n"
		"cannot work, and 0 if there are only warnings.",
	.options = options,
	.run = run,
};

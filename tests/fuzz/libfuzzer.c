/*
 * One libFuzzer program for all drivers. It leaves options that begin with two dashes to us:
 * --list, --driver=NAME, --seconds=N, and --seed-into=FOLDER, which writes the driver's seeds
 * there first.
 */
#include <sanitizer/lsan_interface.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "base/file.h"
#include "tests/fuzz/driver.h"
#include "tests/support/bgp_hex.h"

int LLVMFuzzerInitialize(const int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static const struct driver *chosen;
static volatile sig_atomic_t time_is_up;

static const char *option(char **arguments, const char *start)
{
	for (; *arguments; arguments++) {
		if (strncmp(*arguments, start, strlen(start)) == 0)
			return *arguments + strlen(start);
	}
	return NULL;
}

static void write_seeds(const char *folder)
{
	struct seeds seeds = driver_seeds(chosen);
	struct error error;

	for (size_t i = 0; i < seeds.count; i++)
		REQUIRE(file_replace(hex("%s/seed-%zu", folder, i), seeds.items[i].at,
		                     seeds.items[i].left, NULL, NULL, &error));
	free(seeds.items);
}

static void note_time_is_up(int number)
{
	(void)number;
	time_is_up = true;
}

/* Counts processor time, so that a busy machine does not shorten the run. */
static void stop_after(time_t seconds)
{
	struct sigaction action = { .sa_handler = note_time_is_up, .sa_flags = SA_RESTART };
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGVTALRM };
	struct itimerspec limit = { .it_value.tv_sec = seconds };
	timer_t timer;

	REQUIRE(sigaction(SIGVTALRM, &action, NULL) == 0);
	REQUIRE(timer_create(CLOCK_PROCESS_CPUTIME_ID, &event, &timer) == 0);
	REQUIRE(timer_settime(timer, 0, &limit, NULL) == 0);
}

int LLVMFuzzerInitialize(const int *count, char ***arguments)
{
	const char *name = option(*arguments, "--driver=");
	const char *folder = option(*arguments, "--seed-into=");
	const char *seconds = option(*arguments, "--seconds=");
	bool list = option(*arguments, "--list");

	(void)count;
	for (size_t i = 0; i < driver_count; i++) {
		if (list)
			puts(drivers[i]->name);
		if (name && strcmp(name, drivers[i]->name) == 0)
			chosen = drivers[i];
	}
	if (list)
		exit(0);
	if (!chosen) {
		fputs("--driver=NAME must name one of the drivers that --list prints\n", stderr);
		exit(2);
	}
	if (folder)
		write_seeds(folder);
	if (seconds)
		stop_after(strtol(seconds, NULL, 10));
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	chosen->run((struct cursor){ bytes, size });
	if (time_is_up) {
		/* libFuzzer may have given up looking for leaks, and does not on its way out. */
		__lsan_do_leak_check();
		raise(SIGUSR1);
	}
	return 0;
}

#include "tools/bench/simulated.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "base/mem.h"
#include "base/number.h"
#include "tools/study/sample.h"

struct graph *bench_graph(void)
{
	const char *folder = getenv("CUTWATCH_DATA");
	char *path = xasprintf("%s/topology/20250901.as-rel.txt.bz2",
	                       folder ? folder : "../shared/data");
	struct error error;

	if (access(path, R_OK) != 0) {
		printf("skipped: %s is absent\n", path);
		exit(0);
	}

	struct graph *graph = graph_load(path, &error);
	if (!graph) {
		log_error("%s", error.text);
		exit(1);
	}
	free(path);
	setvbuf(stdout, NULL, _IOLBF, 0);
	return graph;
}

uint32_t bench_owner(const struct graph *graph, unsigned number)
{
	uint32_t *ases;
	size_t count = sample_draw(graph, &(struct sampling){ .seed = 1, .per_category = 1 },
	                           GRAPH_NO_AS, &ases);
	uint32_t owner = graph->asns[ases[number % count]];

	free(ases);
	return owner;
}

unsigned bench_size(int argc, char **argv, unsigned usual)
{
	uint64_t size;

	return argc > 1 && number_parse(argv[1], UINT16_MAX, &size) && size > 0 ? (unsigned)size
	                                                                        : usual;
}

void times_add(struct times *times, usec_t time)
{
	*ARRAY_APPEND(times->values, times->count) = time < 0 ? INT64_MAX : time;
	times->missed += time < 0;
}

static int compare_times(const void *left, const void *right)
{
	usec_t a = *(const usec_t *)left, b = *(const usec_t *)right;

	return (a > b) - (a < b);
}

static void print_rank(const struct times *times, const char *name, size_t percent)
{
	usec_t time = times->values[(times->count * percent + 99) / 100 - 1];

	if (time == INT64_MAX)
		printf(", %s missed", name);
	else
		printf(", %s %.2f s", name, (double)time / SECOND);
}

void times_print(struct times *times, const char *name)
{
	printf("%s: %zu of %zu", name, times->count - times->missed, times->count);
	if (times->count > 0) {
		array_sort(times->values, times->count, sizeof(*times->values), compare_times);
		print_rank(times, "median", 50);
		print_rank(times, "95th percentile", 95);
		print_rank(times, "longest", 100);
	}
	putchar('\n');
	free(times->values);
	*times = (struct times){ 0 };
}

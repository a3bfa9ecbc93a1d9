/* What the simulated benchmarks share: the topology, its owners, and figures from a list of times.
 */
#pragma once

#include "tools/rig/rig.h"

#define BENCH_OWNERS 5

/* The 2025 topology of the public data. Says so and ends the process, successfully, if it is
 * absent. */
struct graph *bench_graph(void);
/* One AS of each of iSPY's five categories. */
uint32_t bench_owner(const struct graph *, unsigned number);
/* The first argument as a number, to make a run shorter or longer. */
unsigned bench_size(int argc, char **argv, unsigned usual);

/* Starts zeroed. */
struct times {
	usec_t *values;
	size_t count, missed;
};

/* A negative time counts as missed, and as longer than any other. */
void times_add(struct times *, usec_t);
/* Prints the count, the median, the 95th percentile and the longest, and frees the list. */
void times_print(struct times *, const char *name);

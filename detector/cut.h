/* Cuts (iSPY Definition 1) and the bounds on their number (section 5). */
#pragma once

#include "detector/evidence.h"
#include "prober/aspath.h"

/*
 * Compares the known, complete path to an AS with the present one, which must not be empty. False
 * if there is no cut, that is if the present path does not end in "#".
 */
bool cut_find(const struct aspath *known, const struct aspath *present, struct cut *);

/* A multiset of cuts, with constant work for each change. */
struct cut_set;

struct cut_set *cut_set_new(void);
void cut_set_free(struct cut_set *);
void cut_set_add(struct cut_set *, struct cut);
/* The cut must have been added. */
void cut_set_remove(struct cut_set *, struct cut);
struct cut_counts cut_set_counts(const struct cut_set *);

/* Finds the word that was probably meant. */
#pragma once

#include <stddef.h>

/* Starts with `typed` alone. */
struct guess {
	const char *typed;
	const char *nearest; /* NULL until a word is near enough */
	size_t distance;
};

/* The word is in lower case, and is borrowed. Of equally near ones, the first wins. */
void guess_consider(struct guess *, const char *word);

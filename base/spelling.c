#include "base/spelling.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define LONGEST_WORD 32

static size_t smaller(size_t a, size_t b)
{
	return a < b ? a : b;
}

/* Letters added, dropped, changed or swapped to make what was typed into the word. */
static size_t edit_distance(const char *typed, const char *word)
{
	size_t rows = strlen(typed), columns = strlen(word);
	size_t d[LONGEST_WORD + 1][LONGEST_WORD + 1] = { 0 };

	if (rows > LONGEST_WORD || columns > LONGEST_WORD)
		return SIZE_MAX;
	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			if (i == 0 || j == 0) {
				d[i][j] = i + j;
				continue;
			}
			bool differ = tolower((unsigned char)typed[i - 1]) != word[j - 1];

			d[i][j] = smaller(smaller(d[i - 1][j], d[i][j - 1]) + 1,
			                  d[i - 1][j - 1] + differ);
			if (i > 1 && j > 1 && typed[i - 1] == word[j - 2] &&
			    typed[i - 2] == word[j - 1])
				d[i][j] = smaller(d[i][j], d[i - 2][j - 2] + 1);
		}
	}
	return d[rows][columns];
}

void guess_consider(struct guess *guess, const char *word)
{
	size_t distance = edit_distance(guess->typed, word);
	size_t slips_allowed = strlen(guess->typed) > 4 ? 2 : 1;

	if (guess->nearest ? distance < guess->distance : distance <= slips_allowed) {
		guess->nearest = word;
		guess->distance = distance;
	}
}

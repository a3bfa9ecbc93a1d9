#pragma once

#include <stddef.h>
#include <stdint.h>

/* Sorts the AS numbers and drops the repeats. Returns how many remain. */
size_t asn_sort_unique(uint32_t *asns, size_t count);

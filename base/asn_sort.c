#include "base/asn_sort.h"

#include "base/mem.h"
#include "base/number.h"

size_t asn_sort_unique(uint32_t *asns, size_t count)
{
	size_t kept = 0;

	array_sort(asns, count, sizeof(*asns), asn_compare);
	for (size_t i = 0; i < count; i++) {
		if (kept == 0 || asns[kept - 1] != asns[i])
			asns[kept++] = asns[i];
	}
	return kept;
}

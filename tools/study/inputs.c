#include "tools/study/inputs.h"

#include <stdlib.h>

#include "base/mem.h"
#include "daemon/dataset.h"
#include "tools/study/hijack.h"

#define SAMPLE_MOST 1000000

bool study_read_sampling(const struct cli *cli, uint32_t default_per_category,
                         struct sampling *sampling)
{
	uint64_t seed = 1, per_category = default_per_category, type = 0;
	bool ok = cli_number(cli, "seed", 0, UINT64_MAX, &seed) &&
	          cli_number(cli, "sample", 1, SAMPLE_MOST, &per_category) &&
	          cli_number(cli, "type", 0, HIJACK_TYPE_MOST, &type);

	*sampling = (struct sampling){ seed, (uint32_t)per_category, (uint8_t)type, false };
	return ok;
}

static struct graph *graph_of(const struct relations *relations)
{
	struct graph_link *links = xcalloc(relations->count, sizeof(*links));

	for (size_t i = 0; i < relations->count; i++) {
		links[i].a = relations->links[i].from;
		links[i].b = relations->links[i].to;
		links[i].peers = relations->links[i].kind == LINK_PEER;
	}

	struct graph *graph = graph_new(links, relations->count);

	free(links);
	return graph;
}

struct graph *study_load_graph(const struct cli *cli, const struct config *config,
                               struct error *error)
{
	struct relations relations = { 0 };
	struct graph *graph = NULL;

	if (cli_flag(cli, "relationships"))
		return graph_load(cli_value(cli, "relationships"), error);
	if (dataset_load_relations(config, DOWNLOAD_NEVER, &relations, error))
		graph = graph_of(&relations);
	relations_clear(&relations);
	return graph;
}

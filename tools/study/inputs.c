#include "tools/study/inputs.h"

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

struct graph *study_load_graph(const struct cli *cli, const struct config *config,
                               struct error *error)
{
	struct relations relations = { 0 };
	struct graph *graph = NULL;

	if (cli_flag(cli, "relationships"))
		return graph_load(cli_value(cli, "relationships"), error);
	if (dataset_load_relations(config, DOWNLOAD_NEVER, &relations, error))
		graph = graph_from_relations(&relations);
	relations_clear(&relations);
	return graph;
}

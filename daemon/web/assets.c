#include "daemon/web/assets.h"

#include <string.h>

#include "base/mem.h"

/* clang-format off */
#define ASSETS(X) \
	X(index, html) X(style, css) X(icon, svg) X(api, js) X(chart, js) X(dom, js) \
	X(evidence, js) X(health, js) X(history, js) X(incident, js) X(incidents, js) \
	X(main, js) X(overview, js) X(tree, js) X(tuning, js) X(vpath, js) X(words, js)
/* clang-format on */

#define TYPE_html "text/html; charset=utf-8"
#define TYPE_css  "text/css; charset=utf-8"
#define TYPE_js   "text/javascript; charset=utf-8"
#define TYPE_svg  "image/svg+xml"

#define EMBED(name, ending)                                                                        \
	__asm__(".pushsection .rodata\n"                                                           \
	        "asset_" #name ": .incbin \"daemon/web/page/" #name "." #ending "\"\n"             \
	        ".byte 0\n"                                                                        \
	        ".popsection");                                                                    \
	extern const char asset_##name[] __attribute__((visibility("hidden")));
ASSETS(EMBED)

struct asset {
	const char *path, *type, *text;
};

#define ENTRY(name, ending) { "/" #name "." #ending, TYPE_##ending, asset_##name },
static const struct asset assets[] = { { "/", TYPE_html, asset_index }, ASSETS(ENTRY) };

const struct asset *asset_find(const char *path)
{
	for (size_t i = 0; i < COUNT_OF(assets); i++) {
		if (strcmp(assets[i].path, path) == 0)
			return &assets[i];
	}
	return NULL;
}

struct answer asset_answer(const struct asset *asset)
{
	struct answer answer = answer_new(HTTP_OK, asset->type);

	evbuffer_add_reference(answer.bytes, asset->text, strlen(asset->text), NULL, NULL);
	return answer;
}

#include "daemon/config_fields.h"

bool schema_filters(struct reader *r, const struct field *field, const struct node *node,
                    void *target)
{
	(void)target;
	return node->count == 0 ||
	       reader_fail(r, node->line, "this version cannot serve \"%s\"", field->name);
}

bool schema_tls(struct reader *r, const struct field *field, const struct node *node, void *target)
{
	(void)target;
	return node->count == 0 ||
	       reader_fail(r, node->line, "this version cannot serve \"%s\"", field->name);
}

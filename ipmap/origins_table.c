/*
 * Text tables. Each row shows its own shape, so a file may mix them:
 *   ADDRESS LENGTH ORIGINS   CAIDA pfx2as
 *   PREFIX ORIGINS           pyasn, CSV
 *   FIRST LAST ORIGINS       iptoasn
 * Other columns may stand around these, and a header row may say which one holds the origins.
 */
#include <ctype.h>

#include "base/fields.h"
#include "base/number.h"
#include "ipmap/origins.h"
#include "ipmap/rows.h"

#define NO_COLUMN (-1)
#define GROUPED                                                                                    \
	"\"%.20s\" looks like an AS number with thousands separators; "                            \
	"leave them out, or join several origins with \"_\""

struct table_reading {
	const struct origin_sink *sink;
	struct load_report *report;
	int origin_column, length_column, last_column; /* as a header row names them */
	/* Rows that may hold a number with thousands separators, and what the first says. */
	size_t doubtful;
	struct error doubt;
	bool has_ungrouped; /* a number shows that this file does without them */
};

struct row {
	struct fields fields;
	int network, next; /* the first column of the network, and the one after its last */
	bool has_length_column;
	const char *format;
	const char *origins; /* the field that they were guessed to be in; else NULL */
	struct origin_entry entry;
};

static const char *field(const struct row *row, int column)
{
	return column >= 0 && (size_t)column < row->fields.count ? row->fields.at[column] : "";
}

static void read_header(struct table_reading *table, const struct fields *header)
{
	static const char *const origin_names[] = {
		"asn",
		"as",
		"asns",
		"asnumber",
		"asnum",
		"origin",
		"origins",
		"originas",
		"originasn",
		"asorigin",
		"autonomoussystem",
		"autonomoussystemnumber",
		NULL,
	};
	static const char *const length_names[] = {
		"length", "len", "prefixlength", "prefixlen", "masklen", NULL,
	};
	static const char *const last_names[] = { "last", "end", "endip", "rangeend", NULL };
	/* Split at spaces, a title or "AS number" would give the wrong column. */
	bool sure = header->separator != ' ' && header->count > 1;

	table->origin_column = sure ? fields_find(header, origin_names) : NO_COLUMN;
	table->length_column = sure ? fields_find(header, length_names) : NO_COLUMN;
	table->last_column = sure ? fields_find(header, last_names) : NO_COLUMN;
}

/* Origins are joined by "_", or by commas or spaces in an AS set, which may be in braces. */
static bool parse_origins(const char *text, struct origin_entry *entry)
{
	static const char joiners[] = "_, {}";
	uint32_t asn;

	if (asn_parse(text, &asn)) {
		origin_entry_add(entry, asn);
		return true;
	}
	size_t count_before = entry->asn_count;
	bool any = false;
	while (*(text += strspn(text, joiners))) {
		size_t size = strcspn(text, joiners);
		char word[16] = "";

		memcpy(word, text, size < sizeof(word) ? size : 0);
		if (!asn_parse(word, &asn)) {
			entry->asn_count = count_before;
			return false;
		}
		origin_entry_add(entry, asn);
		any = true;
		text += size;
	}
	return any;
}

static bool starts_with_as(const char *text)
{
	return strncasecmp(text, "AS", 2) == 0;
}

static bool try_origins(struct row *row, const char *text)
{
	if (!parse_origins(text, &row->entry))
		return false;
	row->origins = text;
	return true;
}

/* Without a header: the column after the network, unless another says "AS" or comes just before. */
static bool guess_origins(struct row *row)
{
	const char *before = field(row, row->network - 1);

	if (starts_with_as(before) && try_origins(row, before))
		return true;
	if (strcasecmp(field(row, row->next), "AS") == 0 && row->fields.separator == ' ')
		row->next++;
	if (try_origins(row, field(row, row->next))) {
		/* A pfx2as table with commas for tabs has spilled its AS sets into more columns. */
		if (row->has_length_column && row->fields.separator == ',') {
			while (parse_origins(field(row, ++row->next), &row->entry))
				continue;
		}
		return true;
	}
	for (size_t i = (size_t)row->next; i < row->fields.count; i++) {
		if (starts_with_as(row->fields.at[i]) && try_origins(row, row->fields.at[i]))
			return true;
	}
	return (size_t)row->next >= row->fields.count && try_origins(row, before);
}

/* One to three digits, then groups of three. */
static bool looks_grouped(const char *text)
{
	static const char digits[] = "0123456789";

	text += starts_with_as(text) ? 2 : 0;

	size_t lead = strspn(text, digits);
	const char *at = text + lead;

	while (lead >= 1 && lead <= 3 && *at && strchr(",. ", *at) && strspn(at + 1, digits) == 3)
		at += 4;
	return at > text + lead && *at == '\0';
}

/* pfx2as joins the members of an AS set with commas, and 3.356 may be asdot. */
static bool has_other_reading(const struct row *row, const char *text)
{
	uint32_t asn;

	return asn_parse(text, &asn) || (row->has_length_column && strchr(text, ','));
}

static bool check_grouping(struct table_reading *table, const struct row *row, const char *text,
                           struct error *cause)
{
	if (!looks_grouped(text)) {
		table->has_ungrouped |= row->entry.asn_count > 0 && row->entry.asns[0] >= 1000;
		return true;
	}
	error_format(cause, GROUPED, text);
	if (table->doubtful++ == 0)
		table->doubt = *cause;
	return has_other_reading(row, text);
}

static bool read_origins(struct table_reading *table, struct row *row, struct error *cause)
{
	bool named = table->origin_column != NO_COLUMN;
	const char *text = field(row, named ? table->origin_column : row->next);
	bool found = named ? *text == '\0' || parse_origins(text, &row->entry) : guess_origins(row);

	if (!check_grouping(table, row, row->origins ? row->origins : text, cause))
		return false;
	if (found)
		return true;
	if (*text == '\0')
		return error_set(cause, "the AS number is missing");
	return error_set(cause, "\"%.60s\" is not an AS number", text);
}

static bool make_range(struct row *row, const struct addr *first, const struct addr *last,
                       struct error *cause)
{
	if (first->family != last->family || addr_compare(first, last) > 0)
		return error_set(cause, "%s to %s is not a range", addr_text(first).s,
		                 addr_text(last).s);
	row->entry.span.first = point_of(first);
	row->entry.span.last = point_fill(point_of(last), family_bits(last->family));
	row->format = "address ranges";
	return true;
}

/* A bare address is followed by a length or by the end of a range, or else it is a host. */
static bool read_extent(const struct table_reading *table, struct row *row,
                        const struct addr *first, struct error *cause)
{
	uint64_t length;
	struct addr last;

	if (strcmp(field(row, row->next), "-") == 0)
		row->next++;
	int column = table->length_column != NO_COLUMN ? table->length_column : row->next;
	const char *text = field(row, column);
	if (column != table->origin_column &&
	    number_parse(text + (*text == '/'), UINT32_MAX, &length) &&
	    (length <= 128 || isdigit((unsigned char)*field(row, column + 1)))) {
		if (length > family_bits(first->family))
			return error_set(cause, "%s is not a prefix length", text);
		struct prefix prefix = prefix_make(first, (unsigned)length);
		origin_entry_start(&row->entry, &prefix);
		row->has_length_column = true;
		row->format = "pfx2as";
		row->next++;
	} else if (addr_parse(field(row, row->next), &last)) {
		row->next++;
		return make_range(row, first, &last, cause);
	} else if (addr_parse(field(row, table->last_column), &last)) {
		return make_range(row, first, &last, cause);
	}
	return true;
}

static bool read_network(const struct table_reading *table, struct row *row, struct error *cause)
{
	struct prefix prefix;

	for (row->network = 0; (size_t)row->network < row->fields.count; row->network++) {
		const char *text = field(row, row->network);

		if (row->network == table->last_column || !prefix_parse(text, &prefix, NULL))
			continue;
		origin_entry_start(&row->entry, &prefix);
		row->next = row->network + 1;
		/* An address after a bad first column may be the end of a range. */
		if (row->network > 0 && table->origin_column == NO_COLUMN &&
		    strpbrk(field(row, 0), ".:") && !strchr(text, '/'))
			break;
		return strchr(text, '/') || read_extent(table, row, &prefix.addr, cause);
	}
	return error_set(cause, "\"%.60s\" is not a prefix or an address", field(row, 0));
}

/* A data frame with gaps writes 13335.0. As asdot, only numbers up to 6.0 have been allocated. */
static void drop_decimal_zeros(struct fields *fields)
{
	for (size_t i = 0; i < fields->count; i++) {
		char *start = fields->at[i], *at = start;

		while (*at >= '0' && *at <= '9')
			at++;
		if (at[0] == '.' && at[1] == '0' && at[2] == '\0' &&
		    (at - start > 1 || *start > '6'))
			*at = '\0';
	}
}

static enum row_result read_row(void *context, char *line, struct error *cause)
{
	struct table_reading *table = context;
	bool at_top = table->report->entries == 0,
	     heading = at_top && !fields_start_with_value(line);
	struct row row;

	row.has_length_column = false;
	row.format = "prefix table";
	row.origins = NULL;
	fields_split(line, &row.fields);
	drop_decimal_zeros(&row.fields);
	struct fields header;
	if (heading)
		header = row.fields;
	if (table->origin_column == NO_COLUMN)
		fields_drop_empty(&row.fields);
	if (!read_network(table, &row, cause)) {
		if (heading)
			read_header(table, &header);
		return ROW_BAD;
	}
	if (!read_origins(table, &row, cause))
		return ROW_BAD;
	if (at_top)
		table->report->format = row.format;
	origin_entry_deliver(&row.entry, table->sink);
	return ROW_TAKEN;
}

bool origins_read_table(struct input *input, const struct origin_sink *sink,
                        struct load_report *report, struct error *error)
{
	struct table_reading table = { .sink = sink,
		                       .report = report,
		                       .origin_column = NO_COLUMN,
		                       .length_column = NO_COLUMN,
		                       .last_column = NO_COLUMN };
	struct row_reader reader = { read_row, &table, "a table of prefixes and their AS numbers" };

	if (!rows_read(input, &reader, report, error))
		return false;
	return table.has_ungrouped || 2 * table.doubtful <= report->entries ||
	       error_set(error, "%s: %s", input_path(input), table.doubt.text);
}

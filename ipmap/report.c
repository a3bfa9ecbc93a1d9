#include "ipmap/report.h"

#include "base/log.h"

bool report_is_plausible(struct load_report *report, const char *path, const char *expected,
                         struct error *error)
{
	if (report->skipped > report->entries)
		return error_set(error,
		                 "%s: this is not %s: %zu of %zu entries are unreadable (%s)", path,
		                 expected, report->skipped, report->skipped + report->entries,
		                 report->first_fault.text);
	report->empty = report->entries == 0;
	return !report->empty ||
	       error_set(error, "%s: the file is empty or is not %s", path, expected);
}

void report_warn(const struct load_report *report)
{
	if (report->skipped > 0)
		log_warning("%s (%zu %s skipped in all)", report->first_fault.text, report->skipped,
		            report->skipped == 1 ? "line" : "lines");
}

/* Presenting the record of an observed run (vm/observe/record.h). Nothing here uses the heap. */
#ifndef MULT_CLI_REPORT_H
#define MULT_CLI_REPORT_H

#include "cli/options.h"
#include "vm/observe/record.h"

/* ---- files.c ---- */

/* Opens the files that the options name, and starts the observer if anything needs it. Returns
 * false after printing why a file will not do. */
bool reports_start(const struct options *options);

/* Stops the observer and writes everything. Returns false if some of it was lost. */
bool reports_finish(void);

/* ---- The formats. `title` names the program. ---- */

typedef void report_writer(FILE *file, const struct record *record, const char *title);

report_writer write_profile, write_folded_stacks; /* text.c */
report_writer write_page;                         /* page.c */
report_writer write_chrome_trace;                 /* chrome_trace.c */

/* ---- json.c ---- */

/* The inside of a JSON string, safe in an HTML script too. Returns how many bytes that took. */
size_t write_json_text(FILE *file, const char *text);

#endif

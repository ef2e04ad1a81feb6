/* The command's reports, with advice on unbound names. */
#include "cli/messages.h"

#include "compiler/compiler.h"
#include "runtime/error.h"
#include "runtime/port.h"
#include "runtime/printer.h"
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/report.h"

#include <ctype.h>
#include <stdlib.h>
#include <unistd.h>

/* ---- Advice ---- */

enum { SPELLING_MAX = 64, SUGGESTIONS_MAX = 3, NAME_BYTES = 200 };

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

/* The fewest insertions, deletions, replacements and swaps of neighbours that make one name the
 * other, case aside. Neither is longer than SPELLING_MAX. */
static size_t spelling_distance(value first, value second) {
  const unsigned char *const a = (const unsigned char *)symbol_text(first);
  const unsigned char *const b = (const unsigned char *)symbol_text(second);
  uint8_t cost[SPELLING_MAX + 1][SPELLING_MAX + 1];
  for (size_t i = 0; i <= symbol_length(first); i++)
    for (size_t j = 0; j <= symbol_length(second); j++) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      cost[i][j] = least(least(cost[i - 1][j], cost[i][j - 1]) + 1,
                         cost[i - 1][j - 1] + (tolower(a[i - 1]) != tolower(b[j - 1])));
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        cost[i][j] = least(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  return cost[symbol_length(first)][symbol_length(second)];
}

static void suggest_spellings(FILE *file, value name) {
  const size_t length = symbol_length(name);
  if (length > SPELLING_MAX)
    return;
  value nearest[SUGGESTIONS_MAX];
  size_t count = 0, best = least(length / 3, 3);
  for (value names = compiler_bound_names(); is_pair(names); names = cdr(names)) {
    const value other = car(names);
    if (other == name || symbol_length(other) > least(SPELLING_MAX, length + best))
      continue;
    const size_t distance = spelling_distance(name, other);
    if (distance < best) {
      best = distance;
      count = 0;
    }
    if (distance == best && count < SUGGESTIONS_MAX)
      nearest[count++] = other;
  }
  for (size_t i = 0; i < count; i++) {
    fputs(i == 0 ? "  note: did you mean " : " or ", file);
    print_to_file(file, nearest[i], PRINT_WRITE, NAME_BYTES);
  }
  if (count > 0)
    fputs("?\n", file);
}

static bool suggest_libraries(FILE *file, value name) {
  value libraries = compiler_libraries_exporting(name);
  size_t count = 0;
  for (; is_pair(libraries) && count < SUGGESTIONS_MAX; libraries = cdr(libraries), count++) {
    fputs(count == 0 ? "  note: to use it, import " : " or ", file);
    print_to_file(file, car(libraries), PRINT_WRITE, NAME_BYTES);
  }
  if (count > 0)
    fputc('\n', file);
  return count > 0;
}

static void advise(FILE *file, value name) {
  struct catcher catcher;
  if (CATCH(&catcher))
    return; /* with no memory for advice, the report itself is enough */
  if (!suggest_libraries(file, name))
    suggest_spellings(file, name);
  catcher_remove(&catcher);
}

static bool is_public(value name) {
  struct catcher catcher;
  if (CATCH(&catcher))
    return false;
  const value libraries = compiler_libraries_exporting(name);
  catcher_remove(&catcher);
  return libraries != EMPTY_LIST;
}

/* ---- Reports ---- */

bool terminal_is_dumb(void) {
  const char *const terminal = getenv("TERM");
  return terminal != NULL && strcmp(terminal, "dumb") == 0;
}

bool wants_colour(int descriptor) {
  const char *const refusal = getenv("NO_COLOR");
  return isatty(descriptor) && !terminal_is_dumb() && (refusal == NULL || *refusal == '\0');
}

static struct reporter start_report(void) {
  fflush(stdout);
  ports_flush_standard();
  if (isatty(STDOUT_FILENO) && isatty(STDERR_FILENO) && !port_output_was_at_line_start())
    fputc('\n', stderr);
  return (struct reporter){stderr, wants_colour(STDERR_FILENO), advise, is_public};
}

void show_error(value raised, value trace) {
  const struct reporter reporter = start_report();
  report_error(&reporter, raised, trace);
}

void show_escape(const struct catcher *catcher) {
  if (catcher->kind == ESCAPE_RAISE)
    show_error(catcher->subject, FALSE_VALUE);
  else if (catcher->kind == ESCAPE_INTERRUPT)
    show_error(make_error(ERROR_INTERRUPTED, string_from_c("interrupted"), EMPTY_LIST),
               FALSE_VALUE);
  else
    show_error(make_error(ERROR_PLAIN, string_from_c("the compiler cannot wait for"),
                          LIST(catcher->subject)),
               FALSE_VALUE);
}

void show_untouched(value failures) {
  if (failures == EMPTY_LIST)
    return;
  const struct reporter reporter = start_report();
  report_untouched(&reporter, failures);
}

void show_warnings(void) {
  for (value warnings = compiler_take_warnings(); is_pair(warnings); warnings = cdr(warnings)) {
    const struct reporter reporter = start_report();
    report_warning(&reporter, car(warnings));
  }
}

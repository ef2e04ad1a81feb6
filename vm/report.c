/* Printing errors, places and traces. */
#include "vm/report.h"

#include "runtime/error.h"
#include "runtime/printer.h"
#include "runtime/source.h"
#include "runtime/symbol.h"
#include "vm/vm.h"

#include <unistr.h>
#include <uniwidth.h>

enum {
  MESSAGE_BYTES = 2000,
  VALUE_BYTES = 300,
  IRRITANTS_SHOWN = 12,
  EXCERPT_SIDE_BYTES = 100, /* of a source line, on each side of the place */
  CALLS_KEPT = 256,
  CALLS_SHOWN = 24,
  LONGEST_CYCLE = 8, /* of calls that are folded when they recur */
  TASKS_SHOWN = 10,
};

/* ---- Places ---- */

bool is_user_place(struct debug_place place) {
  return has_type(place.source, TYPE_SOURCE) && as_source(place.source)->text != FALSE_VALUE;
}

static struct source_place locate(struct debug_place place) {
  const size_t length = object_length(as_source(place.source)->text);
  return source_locate(place.source, place.offset < length ? place.offset : length);
}

static void print_place(FILE *file, struct debug_place place) {
  const struct source_place found = locate(place);
  print_to_file(file, as_source(place.source)->name, PRINT_DISPLAY, MESSAGE_BYTES);
  fprintf(file, ":%zu:%zu", found.line, found.column);
}

/* Prints source text, or blanks that are as wide. Control characters do not reach the terminal. */
static void print_text(FILE *file, const char *text, size_t length, bool blank) {
  for (size_t at = 0; at < length;) {
    ucs4_t code;
    const size_t size = u8_mbtouc(&code, (const uint8_t *)text + at, length - at);
    const int width = code == 0 || code == 0xFFFD ? -1 : uc_width(code, "UTF-8");
    if (code == '\t')
      fputc('\t', file);
    else if (blank)
      fprintf(file, "%*s", width < 0 ? 1 : width, "");
    else if (width < 0)
      fputc('?', file);
    else
      fwrite(text + at, 1, size, file);
    at += size;
  }
}

static size_t character_start(const char *text, size_t at) {
  while (at > 0 && (text[at] & 0xC0) == 0x80)
    at--;
  return at;
}

static void print_excerpt(const struct reporter *reporter, struct debug_place place) {
  FILE *const file = reporter->file;
  const struct source_place found = locate(place);
  size_t start = 0, end = found.length;
  if (found.before > EXCERPT_SIDE_BYTES)
    start = character_start(found.text, found.before - EXCERPT_SIDE_BYTES);
  if (end > found.before + EXCERPT_SIDE_BYTES)
    end = character_start(found.text, found.before + EXCERPT_SIDE_BYTES);
  if (end < found.before)
    end = found.before;

  const int margin = fprintf(file, "%5zu ", found.line);
  fputs(start > 0 ? "| ..." : "| ", file);
  print_text(file, found.text + start, end - start, false);
  fprintf(file, "%s\n%*s| %s", end < found.length ? "..." : "", margin, "", start > 0 ? "   " : "");
  print_text(file, found.text + start, found.before - start, true);
  fputs(reporter->colour ? "\033[1;32m^\033[m\n" : "^\n", file);
}

/* ---- Traces ---- */

/* One line of a trace: a call, or one of the symbols that separate its parts. */
struct call {
  value separator; /* or #f */
  struct debug_place place;
  size_t repeats;
};

struct calls {
  struct call items[CALLS_KEPT];
  size_t count;
};

static bool same_call(const struct call *a, const struct call *b) {
  return a->separator == b->separator && a->place.source == b->place.source &&
         a->place.offset == b->place.offset && a->place.name == b->place.name;
}

static bool is_worth_showing(const struct reporter *reporter, struct debug_place place) {
  return is_user_place(place) ||
         (is_symbol(place.name) && reporter->is_public != NULL && reporter->is_public(place.name));
}

static bool ends_with(const struct calls *calls, const char *separator) {
  const value last = calls->count > 0 ? calls->items[calls->count - 1].separator : FALSE_VALUE;
  return last != FALSE_VALUE && strcmp(symbol_text(last), separator) == 0;
}

static void add_call(struct calls *calls, struct call call) {
  /* A future that a built-in procedure made has no place to show. */
  if (call.separator != FALSE_VALUE && ends_with(calls, "future"))
    calls->count--;
  if (calls->count > 0 && same_call(&calls->items[calls->count - 1], &call))
    calls->items[calls->count - 1].repeats += call.repeats;
  else if (calls->count < CALLS_KEPT)
    calls->items[calls->count++] = call;
}

static size_t frame_places(value frame, struct debug_place places[DEBUG_PLACES_MAX]) {
  return debug_places(object_ref(frame, FRAME_CODE), fixnum_value(object_ref(frame, FRAME_INDEX)),
                      places);
}

static void add_frame(const struct reporter *reporter, struct calls *calls, value frame) {
  struct debug_place places[DEBUG_PLACES_MAX];
  const size_t count = frame_places(frame, places);
  const size_t repeats = fixnum_value(object_ref(frame, FRAME_REPEATS));
  for (size_t i = 0; i < count; i++)
    if (is_worth_showing(reporter, places[i]))
      add_call(calls, (struct call){FALSE_VALUE, places[i], repeats});
}

void report_call(FILE *file, struct debug_place place) {
  if (is_symbol(place.name)) {
    fputs("in ", file);
    print_to_file(file, place.name, PRINT_WRITE, VALUE_BYTES);
    fputc(' ', file);
  }
  if (is_user_place(place)) {
    fputs("at ", file);
    print_place(file, place);
  } else {
    fputs("(built in)", file);
  }
}

static const char *separator_text(value separator) {
  const char *const name = symbol_text(separator);
  if (strcmp(name, "future") == 0)
    return " within a future that was made";
  return strcmp(name, "touched") == 0 ? " and touched" : "  ...";
}

static void print_call(FILE *file, const struct call *call) {
  if (call->separator != FALSE_VALUE) {
    fprintf(file, "%s\n", separator_text(call->separator));
    return;
  }
  fputs("  ", file);
  report_call(file, call->place);
  if (call->repeats > 1)
    fprintf(file, " (%zu times)", call->repeats);
  fputc('\n', file);
}

/* How many more times the `period` calls that end at `end` follow it. */
static size_t count_recurrences(const struct calls *calls, size_t end, size_t period) {
  size_t at = end;
  while (at < calls->count && same_call(&calls->items[at], &calls->items[at - period]))
    at++;
  return (at - end) / period;
}

/* Returns the index of the next call to show. */
static size_t fold_cycle(FILE *file, const struct calls *calls, size_t end) {
  for (size_t period = 2; period <= LONGEST_CYCLE && period <= end; period++) {
    const size_t times = count_recurrences(calls, end, period);
    if (times > 1) {
      fprintf(file, "  (the last %zu lines repeat %s%zu more times)\n", period,
              calls->count == CALLS_KEPT ? "at least " : "", times);
      return end + times * period;
    }
  }
  return end;
}

static void print_calls(FILE *file, const struct calls *calls) {
  enum { OUTERMOST_SHOWN = CALLS_SHOWN / 4 };
  for (size_t at = 0, shown = 0; at < calls->count; shown++) {
    if (shown == CALLS_SHOWN - OUTERMOST_SHOWN && calls->count - at > OUTERMOST_SHOWN + 1) {
      fputs("  ...\n", file);
      at = calls->count - OUTERMOST_SHOWN;
    }
    print_call(file, &calls->items[at]);
    at = fold_cycle(file, calls, at + 1);
  }
  if (calls->count == CALLS_KEPT)
    fputs("  ...\n", file);
}

static void gather_calls(const struct reporter *reporter, struct calls *calls, value trace) {
  calls->count = 0;
  for (; is_pair(trace); trace = cdr(trace)) {
    if (is_vector(car(trace)))
      add_frame(reporter, calls, car(trace));
    else if (is_symbol(car(trace)))
      add_call(calls, (struct call){.separator = car(trace)});
  }
  /* What lies beyond the user's outermost call is only the machinery that started it. */
  while (calls->count > 0 && !ends_with(calls, "more") &&
         !is_user_place(calls->items[calls->count - 1].place))
    calls->count--;
}

static struct debug_place innermost_user_place(const struct calls *calls) {
  for (size_t i = 0; i < calls->count; i++)
    if (calls->items[i].separator == FALSE_VALUE && is_user_place(calls->items[i].place))
      return calls->items[i].place;
  return (struct debug_place){FALSE_VALUE, 0, FALSE_VALUE};
}

/* ---- Messages ---- */

static void print_irritants(FILE *file, value irritants) {
  irritants = resolve(irritants);
  for (size_t i = 0; is_pair(irritants); irritants = resolve(cdr(irritants)), i++) {
    if (i == IRRITANTS_SHOWN) {
      fputs(" ...", file);
      return;
    }
    fputc(' ', file);
    print_to_file(file, car(irritants), PRINT_WRITE, VALUE_BYTES);
  }
}

void report_message(FILE *file, value raised) {
  raised = resolve(raised);
  if (!is_error(raised)) {
    fputs("uncaught exception: ", file);
    print_to_file(file, raised, PRINT_WRITE, MESSAGE_BYTES);
    return;
  }
  value who = as_error(raised)->who;
  value message = resolve(as_error(raised)->message);
  value irritants = as_error(raised)->irritants;
  /* Many programs write (error 'who "message" ...), as in R6RS. */
  if ((is_symbol(message) || message == FALSE_VALUE) && is_pair(irritants) &&
      is_string(car(irritants))) {
    who = message;
    message = car(irritants);
    irritants = cdr(irritants);
  }
  if (who != FALSE_VALUE) {
    print_to_file(file, who, PRINT_DISPLAY, VALUE_BYTES);
    fputs(": ", file);
  }
  print_to_file(file, message, PRINT_DISPLAY, MESSAGE_BYTES);
  if (!is_error_of(raised, ERROR_DEADLOCK))
    print_irritants(file, irritants);
}

static size_t count_pairs(value list) {
  size_t count = 0;
  for (; is_pair(list); list = cdr(list))
    count++;
  return count;
}

static void print_waiting_tasks(const struct reporter *reporter, value traces) {
  FILE *const file = reporter->file;
  for (size_t i = 0; is_pair(traces) && i < TASKS_SHOWN; traces = cdr(traces), i++) {
    struct calls calls;
    gather_calls(reporter, &calls, car(traces));
    fputs(calls.count > 0 ? " a task waits\n" : " a task waits in a built-in procedure\n", file);
    print_calls(file, &calls);
  }
  if (is_pair(traces))
    fprintf(file, " and more tasks wait (at least %zu)\n", count_pairs(traces));
}

/* ---- Whole reports ---- */

struct severity {
  const char *word, *colour;
};

static void print_heading(const struct reporter *reporter, struct severity severity,
                          struct debug_place place, value raised) {
  FILE *const file = reporter->file;
  fputs(reporter->colour ? "\033[1m" : "", file);
  if (is_user_place(place))
    print_place(file, place);
  else
    fputs("mult", file);
  if (reporter->colour)
    fprintf(file, ": \033[%sm%s:\033[m ", severity.colour, severity.word);
  else
    fprintf(file, ": %s: ", severity.word);
  report_message(file, raised);
  fputc('\n', file);
  if (is_user_place(place))
    print_excerpt(reporter, place);
}

static void advise(const struct reporter *reporter, value raised) {
  if (reporter->advise == NULL || !is_error_of(raised, ERROR_UNBOUND))
    return;
  const value irritants = as_error(raised)->irritants;
  if (is_pair(irritants) && is_symbol(car(irritants)))
    reporter->advise(reporter->file, car(irritants));
}

static void report(const struct reporter *reporter, struct severity severity, value raised,
                   value trace) {
  raised = resolve(raised);
  const struct error *const error = is_error(raised) ? as_error(raised) : NULL;
  const bool is_deadlock = is_error_of(raised, ERROR_DEADLOCK);
  if (!is_pair(trace) && error != NULL)
    trace = is_deadlock && is_pair(error->irritants) ? car(error->irritants) : error->trace;
  struct calls calls;
  gather_calls(reporter, &calls, trace);

  struct debug_place place = innermost_user_place(&calls);
  /* A lone place at the top level would only repeat the heading. */
  bool calls_say_more =
      calls.count > 1 || (calls.count == 1 && is_symbol(calls.items[0].place.name));
  if (error != NULL && is_fixnum(error->offset)) {
    const struct debug_place own = {error->source, fixnum_value(error->offset), FALSE_VALUE};
    if (is_user_place(own)) {
      place = own;
      calls_say_more = true;
    }
  }

  print_heading(reporter, severity, place, raised);
  advise(reporter, raised);
  if (is_deadlock)
    print_waiting_tasks(reporter, error->irritants);
  else if (calls_say_more)
    print_calls(reporter->file, &calls);
  fflush(reporter->file);
}

void report_error(const struct reporter *reporter, value raised, value trace) {
  report(reporter, (struct severity){"error", "31"}, raised, trace);
}

void report_warning(const struct reporter *reporter, value warning) {
  report(reporter, (struct severity){"warning", "35"}, warning, FALSE_VALUE);
}

void report_untouched(const struct reporter *reporter, value failures) {
  for (size_t i = 0; is_pair(failures) && i < TASKS_SHOWN; failures = cdr(failures), i++) {
    report_error(reporter, car(car(failures)), cdr(car(failures)));
    fputs("  note: this future failed, and nothing touched it\n", reporter->file);
  }
  if (is_pair(failures))
    fprintf(reporter->file, "mult: more futures failed untouched: %zu\n", count_pairs(failures));
  fflush(reporter->file);
}

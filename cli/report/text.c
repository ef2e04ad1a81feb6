/* The profile as tables of text, and as folded stacks. */
#include "runtime/text.h"
#include "cli/report/report.h"

#include <inttypes.h>

enum { ROWS = 10, FEW_ROWS = 5, EXCERPT_CHARS = 48 };

/* Control characters do not reach the terminal, and `also` is replaced too. */
static void print_plain(FILE *file, const char *text, size_t limit, char also) {
  const uint8_t *at = (const uint8_t *)text, *const end = at + strlen(text);
  for (; at < end && limit > 0; limit--) {
    uint32_t code;
    uint8_t bytes[UTF8_MAX];
    at += utf8_decode(at, (size_t)(end - at), &code);
    if (code < ' ' || (code >= 0x7F && code < 0xA0) || code == (uint32_t)also)
      code = code == '\t' ? ' ' : '?';
    fwrite(bytes, 1, utf8_encode(bytes, &code, 1), file);
  }
  fputs(at < end ? "..." : "", file);
}

static void print_name(FILE *file, const char *text) { print_plain(file, text, SIZE_MAX, 0); }

struct figure {
  char text[24];
};

static struct figure scaled(double amount, const char *const units[4]) {
  struct figure figure;
  size_t unit = 0;
  for (; unit < 3 && amount >= 999.5; unit++)
    amount /= 1000;
  snprintf(figure.text, sizeof figure.text, "%.*f %s",
           unit == 0 || amount >= 99.95 ? 0
           : amount >= 9.995            ? 1
                                        : 2,
           amount, units[unit]);
  return figure;
}

static struct figure as_time(int64_t nanoseconds) {
  return scaled((double)nanoseconds, (const char *const[]){"ns", "us", "ms", "s"});
}

static struct figure as_bytes(int64_t bytes) {
  return scaled((double)bytes, (const char *const[]){"B", "kB", "MB", "GB"});
}

static double percent(int64_t part, int64_t whole) {
  return whole > 0 ? 100 * (double)part / (double)whole : 0;
}

/* ---- Tables ---- */

/* The entries of a table with the greatest amounts, which are not 0. */
struct ranking {
  size_t indices[ROWS], count;
  int64_t amounts[ROWS];
};

/* `first` is the amount in a table's first entry, and the others follow `stride` bytes apart. */
static struct ranking rank(const int64_t *first, size_t stride, size_t count, size_t rows) {
  struct ranking best = {.count = 0};
  for (size_t i = 0; i < count; i++) {
    const int64_t amount = *(const int64_t *)((const char *)first + i * stride);
    if (amount <= (best.count == rows ? best.amounts[rows - 1] : 0))
      continue;
    size_t at = best.count < rows ? best.count++ : rows - 1;
    for (; at > 0 && best.amounts[at - 1] < amount; at--) {
      best.amounts[at] = best.amounts[at - 1];
      best.indices[at] = best.indices[at - 1];
    }
    best.amounts[at] = amount;
    best.indices[at] = i;
  }
  return best;
}

#define RANK(table, field, rows)                                                                   \
  rank(&(table).items->field, sizeof *(table).items, (table).count, rows)

static void print_heading(FILE *file, const struct ranking *ranking, const char *heading) {
  if (ranking->count > 0)
    fprintf(file, "\n%s\n", heading);
}

/* Ends a row. */
static void print_line(FILE *file, const struct record *record, size_t index) {
  const struct observed_line *const line = &record->lines.items[index];
  const struct observed_procedure *const procedure = &record->procedures.items[line->procedure];
  fputs("  ", file);
  if (procedure->file != NULL) {
    print_name(file, procedure->file);
    fprintf(file, ":%" PRIu32 " in ", line->number);
  }
  print_name(file, procedure->name);
  fputs(procedure->file != NULL ? ": " : "", file);
  print_plain(file, line->text, EXCERPT_CHARS, 0);
  fputc('\n', file);
}

static void print_procedures(FILE *file, const struct record *record) {
  const struct ranking best = RANK(record->procedures, self, ROWS);
  print_heading(file, &best, "Time by procedure\n    self   total");
  for (size_t i = 0; i < best.count; i++) {
    const struct observed_procedure *const procedure = &record->procedures.items[best.indices[i]];
    fprintf(file, "%7.1f%% %6.1f%%  ", percent(procedure->self, record->work),
            percent(procedure->total, record->work));
    print_name(file, procedure->name);
    if (procedure->file != NULL) {
      fputs(" in ", file);
      print_name(file, procedure->file);
    }
    fputc('\n', file);
  }
}

static void print_shares(FILE *file, const struct record *record, const char *heading,
                         struct ranking best, int64_t whole) {
  print_heading(file, &best, heading);
  for (size_t i = 0; i < best.count; i++) {
    fprintf(file, "%7.1f%% %9s", percent(best.amounts[i], whole), as_time(best.amounts[i]).text);
    print_line(file, record, best.indices[i]);
  }
}

static bool has_futures(const struct record *record) {
  return record->work > record->critical_path ||
         RANK(record->lines, costs.future_time, 1).count > 0;
}

static void print_speed_ups(FILE *file, const struct record *record, const char *heading,
                            double (*speed_up)(const struct record *record, unsigned workers)) {
  static const unsigned workers[] = {2, 4, 8, 16, 64};
  fputs(heading, file);
  for (size_t i = 0; i < COUNT_OF(workers); i++)
    fprintf(file, "%s %.2f on %u%s", i > 0 ? "," : "", speed_up(record, workers[i]), workers[i],
            i == 0 ? " workers" : "");
  fputc('\n', file);
}

static void print_parallelism(FILE *file, const struct record *record) {
  fprintf(file, "\nWork %s, critical path %s: parallelism %.1f\n", as_time(record->work).text,
          as_time(record->critical_path).text,
          (double)record->work / (double)record->critical_path);
  print_speed_ups(file, record, "Predicted speed-up:", record_speed_up);
  if (percent(record->collecting, record->work) >= 1)
    print_speed_ups(file, record, "Without collecting:", record_speed_up_of_work);
  print_shares(file, record, "Critical path by line", RANK(record->lines, costs.critical, FEW_ROWS),
               record->critical_path);
  print_shares(file, record, "Time by future", RANK(record->lines, costs.future_time, FEW_ROWS),
               record->work);
}

static void print_waits(FILE *file, const struct record *record) {
  const struct ranking best = RANK(record->lines, costs.waiting, FEW_ROWS);
  print_heading(file, &best, "Waiting by line\n   waits      time");
  for (size_t i = 0; i < best.count; i++) {
    fprintf(file, "%8" PRId64 " %9s", record->lines.items[best.indices[i]].costs.waits,
            as_time(best.amounts[i]).text);
    print_line(file, record, best.indices[i]);
  }
}

static void print_allocation(FILE *file, const struct record *record, const char *heading,
                             struct ranking best) {
  print_heading(file, &best, heading);
  fputs(best.count > 0 ? "allocated  survived      live\n" : "", file);
  for (size_t i = 0; i < best.count; i++) {
    const struct costs *const costs = &record->lines.items[best.indices[i]].costs;
    fprintf(file, "%9s %9s %9s", as_bytes(costs->allocated).text, as_bytes(costs->survived).text,
            as_bytes(costs->live).text);
    print_line(file, record, best.indices[i]);
  }
}

static void print_types(FILE *file, const struct record *record) {
  const struct ranking best = RANK(record->types, live, FEW_ROWS);
  print_heading(file, &best, "Live bytes by type");
  for (size_t i = 0; i < best.count; i++) {
    fprintf(file, "%7.1f%% %9s  ", percent(best.amounts[i], record->live),
            as_bytes(best.amounts[i]).text);
    print_name(file, record->types.items[best.indices[i]].name);
    fputc('\n', file);
  }
}

void write_profile(FILE *file, const struct record *record, const char *title) {
  fputs("Profile of ", file);
  print_name(file, title);
  fprintf(file, ": %s real, %s running in %" PRIu64 " samples, %s in %" PRIu64 " collections\n",
          as_time(record->duration).text, as_time(record->work).text, record->samples,
          as_time(record->paused).text, record->collection_count);
  print_procedures(file, record);
  print_shares(file, record, "Time by line", RANK(record->lines, costs.time, ROWS), record->work);
  if (has_futures(record))
    print_parallelism(file, record);
  print_waits(file, record);
  if (record->allocated == 0)
    return;
  fprintf(file, "\nAllocated %s, of which %s survived a collection; %s live at %s\n",
          as_bytes(record->allocated).text, as_bytes(record->survived).text,
          as_bytes(record->live).text, as_time(record->live_moment).text);
  print_allocation(file, record, "Allocation by line", RANK(record->lines, costs.allocated, ROWS));
  print_allocation(file, record, "Live bytes by line", RANK(record->lines, costs.live, FEW_ROWS));
  print_types(file, record);
}

/* ---- Folded stacks ---- */

static void print_stack(FILE *file, const struct record *record, uint32_t index) {
  const struct observed_call *const call = &record->calls.items[index];
  if (call->parent != 0) {
    print_stack(file, record, call->parent);
    fputc(';', file);
  }
  print_plain(file, record->procedures.items[call->procedure].name, SIZE_MAX, ';');
}

void write_folded_stacks(FILE *file, const struct record *record, const char *title) {
  for (uint32_t i = 0; i < record->calls.count; i++)
    if (record->calls.items[i].self >= 1000) {
      print_stack(file, record, i);
      fprintf(file, " %" PRId64 "\n", record->calls.items[i].self / 1000);
    }
}

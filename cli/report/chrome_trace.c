/* The lanes and the heap's size as events in the Chrome trace format. Its times are microseconds.
 */
#include "cli/report/report.h"

#include <inttypes.h>

static double microseconds(int64_t nanoseconds) { return (double)nanoseconds / 1000; }

/* Leaves the event open, within its name. */
static void begin_event(FILE *file, char phase, size_t lane, int64_t moment, const char *name) {
  fprintf(file, ",\n{\"ph\":\"%c\",\"pid\":1,\"tid\":%zu,\"ts\":%.3f,\"name\":\"%s", phase,
          lane + 1, microseconds(moment), name);
}

static void write_place(FILE *file, const struct record *record, uint32_t index) {
  const struct observed_line *const line = &record->lines.items[index];
  const struct observed_procedure *const procedure = &record->procedures.items[line->procedure];
  write_json_text(file, procedure->file != NULL ? procedure->file : procedure->name);
  if (procedure->file != NULL)
    fprintf(file, ":%" PRIu32, line->number);
}

/* Readers add the length to the start in floating point, and drop an event that then seems to
 * overlap the next. So each ends a little early. */
static void end_event(FILE *file, const char *category, int64_t length) {
  enum { GAP_NANOSECONDS = 2 };
  fprintf(file, "\",\"cat\":\"%s\",\"dur\":%.3f}", category,
          microseconds(length > GAP_NANOSECONDS ? length - GAP_NANOSECONDS : 0));
}

/* A joined span is shown as its parts, one after the other. */
static void write_span(FILE *file, const struct record *record, size_t lane, struct span span) {
  if (span.running > 0) {
    begin_event(file, 'X', lane, span.start, span.future ? "future " : "task");
    if (span.future)
      write_place(file, record, span.future);
    end_event(file, "running", span.running);
  }
  if (span.collecting > 0) {
    begin_event(file, 'X', lane, span.start + span.running, "collecting");
    end_event(file, "collecting", span.collecting);
  }
}

static void write_lane(FILE *file, const struct record *record, size_t number) {
  const struct lane *const lane = &record->lanes.items[number];
  begin_event(file, 'M', number, 0, "thread_name");
  fprintf(file, "\",\"args\":{\"name\":\"worker %zu\"}}", number);
  for (size_t i = 0; i < lane->spans.count; i++)
    write_span(file, record, number, lane->spans.items[i]);
  for (size_t i = 0; i < lane->marks.count; i++) {
    const struct mark mark = lane->marks.items[i];
    begin_event(file, 'i', number, mark.moment, mark.kind == MARK_SPLIT ? "split" : "wait");
    fputs("\",\"cat\":\"scheduling\",\"s\":\"t\",\"args\":{\"at\":\"", file);
    write_place(file, record, mark.line);
    fputs("\"}}", file);
  }
}

static void write_heap(FILE *file, uint64_t moment, size_t bytes) {
  begin_event(file, 'C', 0, (int64_t)moment, "heap");
  fprintf(file, "\",\"args\":{\"bytes in use\":%zu}}", bytes);
}

void write_chrome_trace(FILE *file, const struct record *record, const char *title) {
  fputs("{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n"
        "{\"ph\":\"M\",\"pid\":1,\"name\":\"process_name\",\"args\":{\"name\":\"",
        file);
  write_json_text(file, title);
  fputs("\"}}", file);
  for (size_t i = 0; i < record->lanes.count; i++)
    write_lane(file, record, i);
  for (size_t i = 0; i < record->collections.count; i++) {
    const struct gc_summary *const summary = &record->collections.items[i].summary;
    write_heap(file, summary->start, summary->bytes_before);
    write_heap(file, summary->start + summary->pause, summary->bytes_after);
  }
  fputs("\n]}\n", file);
}

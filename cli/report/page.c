/* The report's page: the files of cli/report/page/, with the record between them as JSON. Rows are
 * arrays, whose columns common.js names, and times are microseconds. */
#include "cli/report/report.h"

#include <inttypes.h>

#define INCLUDE(name) ".incbin \"cli/report/page/" name "\"\n"

/* clang-format off */
__asm__(".pushsection .rodata\n"
        "page_before_record:\n"
        INCLUDE("report.html")
        ".ascii \"<style>\\n\"\n"
        INCLUDE("report.css")
        ".asciz \"</style>\\n<script id=\\\"record\\\" type=\\\"application/json\\\">\"\n"
        "page_after_record:\n"
        ".ascii \"</script>\\n<script>\\n\"\n"
        INCLUDE("common.js")
        INCLUDE("timeline.js")
        INCLUDE("work.js")
        INCLUDE("memory.js")
        ".asciz \"</script>\\n\"\n"
        ".popsection");
/* clang-format on */

extern const char page_before_record[] __attribute__((visibility("hidden")));
extern const char page_after_record[] __attribute__((visibility("hidden")));

/* The other tables have limits of their own. Each of the three with names in it may take this. */
enum { NAMED_TABLE_BYTES = 1200 * 1000 };

static double microseconds(int64_t nanoseconds) { return (double)nanoseconds / 1000; }

static const char *comma(size_t index) { return index > 0 ? "," : ""; }

static size_t write_string(FILE *file, const char *text) {
  fputc('"', file);
  const size_t bytes = write_json_text(file, text);
  fputc('"', file);
  return bytes + 2;
}

static void write_totals(FILE *file, const struct record *record) {
  fprintf(file,
          ",\"workers\":%u,\"duration\":%.0f,\"samples\":%" PRIu64 ",\"work\":%.0f"
          ",\"criticalPath\":%.0f,\"collecting\":%.0f,\"paused\":%.0f,\"longestPause\":%.0f"
          ",\"collectionCount\":%" PRIu64 ",\"allocated\":%" PRId64 ",\"survived\":%" PRId64
          ",\"live\":%" PRId64 ",\"liveMoment\":%.0f",
          record->workers, microseconds(record->duration), record->samples,
          microseconds(record->work), microseconds(record->critical_path),
          microseconds(record->collecting), microseconds(record->paused),
          microseconds(record->longest_pause), record->collection_count, record->allocated,
          record->survived, record->live, microseconds(record->live_moment));
}

static void write_curves(FILE *file, const struct record *record) {
  enum { MOST_WORKERS = 256 };
  fputs(",\n\"speedUps\":[", file);
  for (unsigned i = 0; i < MOST_WORKERS; i++)
    fprintf(file, "%s[%.2f,%.2f]", comma(i), record_speed_up(record, i + 1),
            record_speed_up_of_work(record, i + 1));
  fputs("],\n\"shape\":[", file);
  for (size_t i = 0; i < SHAPE_STEPS; i++)
    fprintf(file, "%s%.1f", comma(i), record->shape[i]);
  fputs("],\n\"pauses\":[", file);
  for (size_t i = 0; i < PAUSE_BUCKETS; i++)
    fprintf(file, "%s%" PRIu64, comma(i), record->pauses[i]);
  fputc(']', file);
}

/* ---- The program ---- */

static void write_procedures(FILE *file, const struct record *record) {
  size_t bytes = 0;
  fputs(",\n\"procedures\":[", file);
  for (size_t i = 0; i < record->procedures.count && bytes < NAMED_TABLE_BYTES; i++) {
    const struct observed_procedure *const procedure = &record->procedures.items[i];
    bytes += (size_t)fprintf(file, "%s[%.0f,%.0f,", comma(i), microseconds(procedure->self),
                             microseconds(procedure->total));
    bytes += write_string(file, procedure->name);
    fputc(',', file);
    bytes += write_string(file, procedure->file != NULL ? procedure->file : "") + 2;
    fputc(']', file);
  }
  fputc(']', file);
}

static void write_lines(FILE *file, const struct record *record) {
  size_t bytes = 0;
  fputs(",\n\"lines\":[", file);
  for (size_t i = 0; i < record->lines.count && bytes < 2 * NAMED_TABLE_BYTES; i++) {
    const struct observed_line *const line = &record->lines.items[i];
    const struct costs *const costs = &line->costs;
    bytes += (size_t)fprintf(file,
                             "%s[%" PRIu32 ",%" PRIu32 ",%.0f,%.0f,%" PRId64 ",%" PRId64 ",%" PRId64
                             ",%.0f,%.0f,%" PRId64 ",%" PRId64 ",%.0f,",
                             comma(i), line->procedure, line->number, microseconds(costs->time),
                             microseconds(costs->critical), costs->allocated, costs->survived,
                             costs->live, microseconds(costs->future_time),
                             microseconds(costs->future_critical), costs->splits, costs->waits,
                             microseconds(costs->waiting));
    bytes += write_string(file, line->text) + 1;
    fputc(']', file);
  }
  fputc(']', file);
}

static void write_calls(FILE *file, const struct record *record) {
  fputs(",\n\"calls\":[", file);
  for (size_t i = 0; i < record->calls.count; i++) {
    const struct observed_call *const call = &record->calls.items[i];
    fprintf(file, "%s[%" PRIu32 ",%" PRIu32 ",%.0f,%" PRId64 "]", comma(i), call->parent,
            call->procedure, microseconds(call->self), call->allocated);
  }
  fputc(']', file);
}

/* ---- The workers ---- */

/* Spans follow each other with no gap, so each gives only its length. Rounding the moments, and not
 * the lengths, keeps errors from adding up. */
static void write_lane(FILE *file, const struct lane *lane) {
  fputs("{\"spans\":[", file);
  for (size_t i = 0; i < lane->spans.count; i++) {
    const struct span span = lane->spans.items[i];
    const double scale = span.length > 0 ? 100 / (double)span.length : 0;
    fprintf(file, "%s[%" PRId64 ",%.0f,%.0f,%" PRIu32 "]", comma(i),
            (span.start + span.length) / 1000 - span.start / 1000, (double)span.running * scale,
            (double)span.collecting * scale, span.future);
  }
  fputs("],\"marks\":[", file);
  for (size_t i = 0; i < lane->marks.count; i++) {
    const struct mark mark = lane->marks.items[i];
    fprintf(file, "%s[%" PRId64 ",%d,%" PRIu32 "]", comma(i), mark.moment / 1000, mark.kind,
            mark.line);
  }
  fprintf(file, "],\"markStride\":%" PRIu64 "}", lane->mark_stride);
}

static void write_lanes(FILE *file, const struct record *record) {
  fputs(",\n\"lanes\":[", file);
  for (size_t i = 0; i < record->lanes.count; i++) {
    fputs(comma(i), file);
    write_lane(file, &record->lanes.items[i]);
  }
  fputc(']', file);
}

/* ---- The heap ---- */

static void write_types(FILE *file, const struct record *record) {
  size_t bytes = 0;
  fputs(",\n\"types\":[", file);
  for (size_t i = 0; i < record->types.count && bytes < NAMED_TABLE_BYTES / 4; i++) {
    bytes += (size_t)fprintf(file, "%s[%" PRId64 ",", comma(i), record->types.items[i].live);
    bytes += write_string(file, record->types.items[i].name) + 1;
    fputc(']', file);
  }
  fputc(']', file);
}

/* Leaves the row open. */
static void write_summary(FILE *file, size_t index, const struct gc_summary *summary) {
  fprintf(file, "%s[%" PRIu64 ",%.1f,%d,%zu,%zu,%zu", comma(index), summary->start / 1000,
          microseconds((int64_t)summary->pause), summary->kind, summary->bytes_before,
          summary->bytes_after, summary->heap_bytes);
}

static void write_collections(FILE *file, const struct record *record) {
  fputs(",\n\"collections\":[", file);
  for (size_t i = 0; i < record->collections.count; i++) {
    write_summary(file, i, &record->collections.items[i].summary);
    fputc(']', file);
  }
  fputs("],\n\"maps\":[", file);
  for (size_t i = 0; i < record->maps.count; i++) {
    const struct observed_map *const map = &record->maps.items[i];
    write_summary(file, i, &map->summary);
    fprintf(file, ",%" PRIu64 ",%zu,\"", map->number, map->shape.pages_per_cell << GC_PAGE_SHIFT);
    for (size_t cell = 0; cell < map->shape.cell_count; cell++)
      fputc('0' + map->cells[cell], file);
    fputs("\"]", file);
  }
  fputc(']', file);
}

void write_page(FILE *file, const struct record *record, const char *title) {
  fputs(page_before_record, file);
  fputs("{\"title\":", file);
  write_string(file, title);
  write_totals(file, record);
  write_curves(file, record);
  write_procedures(file, record);
  write_lines(file, record);
  write_calls(file, record);
  write_lanes(file, record);
  write_types(file, record);
  write_collections(file, record);
  fputc('}', file);
  fputs(page_after_record, file);
}

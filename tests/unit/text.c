/* What messages and the REPL rely on: places in sources, unfinished text, and bounded printing. */
#include "runtime/error.h"
#include "runtime/printer.h"
#include "runtime/reader.h"
#include "runtime/source.h"
#include "tests/unit/check.h"

static value parse(const char *text, size_t length) {
  return read_syntax(&(struct source_reader){.source = source_from_bytes("test", text, length)});
}

/* The error that reading raises, or #f. */
static value failure_of(const char *text, size_t length) {
  struct catcher catcher;
  if (CATCH(&catcher))
    return catcher.subject;
  parse(text, length);
  catcher_remove(&catcher);
  return FALSE_VALUE;
}

static const char *shown(value datum, size_t size) {
  static char text[64];
  const size_t length = print_to_buffer(text, size, datum, PRINT_WRITE);
  CHECK_EQUAL(length, strlen(text));
  return text;
}

static void places_count_characters(void) {
  static const char text[] = "\xEF\xBB\xBF"
                             "a\r\n\xCE\xBB b\r\rc";
  const value source = source_from_bytes("test", text, strlen(text));
  const struct source_place place = source_locate(source, 5);
  CHECK(place.line == 2 && place.column == 3 && place.length == 4 && place.before == 3);
  const value lines = source_index_lines(source);
  for (size_t offset = 0; offset < sizeof text; offset++) {
    const struct source_place plain = source_locate(source, offset);
    const struct source_place indexed = source_locate_indexed(source, lines, offset);
    CHECK(plain.line == indexed.line && plain.column == indexed.column);
  }
}

static void a_form_cut_short_is_incomplete(void) {
  static const char text[] = "(a [\"b\\\"\" |c|] ;)\n . '(,@d))";
  for (size_t length = 1; length < strlen(text); length++) {
    const value error = failure_of(text, length);
    CHECK(is_error(error) && as_error(error)->kind == make_fixnum(ERROR_INCOMPLETE));
  }
  CHECK(failure_of(text, strlen(text)) == FALSE_VALUE);
  CHECK(as_error(failure_of("(a (b) (c", 9))->offset == make_fixnum(7));
}

static void messages_are_cut_between_characters(void) {
  static const char text[] = "(abc \xCE\xBB\xCE\xBB\xCE\xBB)";
  const value form = parse(text, strlen(text));
  CHECK_TEXT(shown(form, sizeof text), text);
  CHECK_TEXT(shown(form, sizeof text - 1), "(abc \xCE\xBB...");
}

static void messages_end_on_cycles_and_never_wait(void) {
  const value open = make_object(TYPE_PLACEHOLDER, SLOTS_OF(struct placeholder), GC_OPEN);
  const value ring = cons(open - GC_TAG_OBJECT + GC_TAG_PLACEHOLDER, EMPTY_LIST);
  set_cdr(ring, ring);
  CHECK_TEXT(shown(ring, 64), "#0=(#<placeholder> . #0#)");

  value doubled = EMPTY_LIST;
  for (int i = 0; i < 100; i++)
    doubled = cons(doubled, doubled);
  CHECK_TEXT(shown(doubled, 8), "((((...");
}

int main(void) {
  static const struct gc_embedder embedder = {0};
  if (!gc_start(&(struct gc_options){.workers = 1}, &embedder))
    return 1;
  gc_attach();
  RUN(places_count_characters);
  RUN(a_form_cut_short_is_incomplete);
  RUN(messages_are_cut_between_characters);
  RUN(messages_end_on_cycles_and_never_wait);
  return check_report();
}

/* A primitive that is given much to do escapes when its task is told to stop. */
#include "runtime/number/integer.h"
#include "runtime/printer.h"
#include "runtime/text.h"
#include "tests/unit/check.h"
#include "vm/primitive.h"

#include <stdlib.h>
#include <sys/stat.h>

enum { LONG = 2 * STRETCH_LIMIT, VERY_LONG = 17 * STRETCH_LIMIT };

/* The task is told to stop once it has asked so many times; never, if this is negative. */
static int patience = -1;

static bool is_told_to_stop(void) { return patience >= 0 && patience-- == 0; }

static value apply(const char *name, size_t count, const value *args) {
  return primitive_find(name)->function(args, count);
}

static bool stops(int asks, const char *name, size_t count, const value *args) {
  struct catcher catcher;
  patience = asks;
  if (CATCH(&catcher))
    return catcher.kind == ESCAPE_INTERRUPT;
  apply(name, count, args);
  catcher_remove(&catcher);
  patience = -1;
  return false;
}

#define ARGUMENTS(...) COUNT_OF(((const value[]){__VA_ARGS__})), ((const value[]){__VA_ARGS__})
#define CALL(name, ...) apply(name, ARGUMENTS(__VA_ARGS__))
#define STOPS(name, ...) CHECK(stops(0, name, ARGUMENTS(__VA_ARGS__)))

static value long_string(uint32_t code) {
  return CALL("make-string", make_fixnum(LONG), make_char(code));
}

static void vectors_stop(void) {
  const value size = make_fixnum(VERY_LONG), vector = CALL("make-vector", size);
  STOPS("make-vector", size);
  STOPS("make-vector", size, vector);
  STOPS("vector-copy", vector);
  STOPS("vector-append", vector, vector);
  STOPS("vector-fill!", vector, ONE);
  STOPS("vector-copy!", vector, ZERO, make_vector(LONG, ONE));
  STOPS("vector->list", vector);
  STOPS("make-list", size);
  STOPS("make-f64vector", size);
  gc_collect(GC_FULL); /* over what they have left half made */
}

static void bytevectors_stop(void) {
  const value size = make_fixnum(LONG), bytes = CALL("make-bytevector", size);
  STOPS("make-bytevector", size);
  STOPS("bytevector-copy", bytes);
  STOPS("bytevector-append", bytes);
  STOPS("bytevector-copy!", bytes, ZERO, CALL("bytevector-copy", bytes));
  STOPS("u8vector->list", bytes);
  STOPS("utf8->string", bytes);
  STOPS("read-bytevector", size, CALL("open-input-bytevector", bytes));
  STOPS("write", bytes, apply("open-output-string", 0, NULL));
  CHECK(!stops(0, "bytevector-copy!", ARGUMENTS(bytes, ZERO, bytes, ONE)));
}

static void strings_stop(void) {
  static const char *const of_one[] = {
      "string-copy",    "string-append", "string->list", "string->utf8",      "string->symbol",
      "string->number", "string-upcase", "%equal-hash",  "open-input-string", "string-foldcase"};
  static const char *const of_two[] = {"string=?", "string<?", "string-ci=?", "%equal-so-far"};
  for (int wide = 0; wide < 2; wide++) {
    const value text = long_string(wide ? 0x3BB : '1'), copy = CALL("string-copy", text);
    for (size_t i = 0; i < COUNT_OF(of_one); i++)
      STOPS(of_one[i], text);
    for (size_t i = 0; i < COUNT_OF(of_two); i++)
      STOPS(of_two[i], text, copy);
    STOPS("string-fill!", copy, make_char('a'));
    STOPS("string-copy!", copy, ZERO, text);
    STOPS("%string-search", string_from_c("x"), text);
    STOPS("write", text, apply("open-output-string", 0, NULL));
    STOPS("read", CALL("open-input-string", text));
    STOPS("read-line", CALL("open-input-string", text));
    STOPS("read-string", make_fixnum(LONG), CALL("open-input-string", text));
  }
  STOPS("make-string", make_fixnum(LONG));
}

/* The first few asks come before GMP is called, and the rest while it works. */
static void gmp_is_left_behind(void) {
  enum { BITS = 1 << 26, ASKS = 8 };
  const value ones = integer_subtract(integer_shift_left(ONE, BITS), ONE);
  STOPS("+", ones, ones);
  CHECK(stops(ASKS, "number->string", ARGUMENTS(ones)));
  gc_collect(GC_COMPACT);
  char text[64];
  print_to_buffer(text, sizeof text, ones, PRINT_WRITE);
  CHECK_TEXT(text, "#<number of 67108864 bits>");
}

static void named_pipes_stop(void) {
  CHECK(mkfifo("pipe", 0600) == 0);
  STOPS("open-output-file", string_from_c("pipe"));
  CHECK(CALL("char-ready?", CALL("open-input-file", string_from_c("pipe"))) == FALSE_VALUE);
  CHECK(remove("pipe") == 0);
}

static void exhausted(size_t bytes) { abort(); }

int main(void) {
  static const struct gc_embedder embedder = {.exhausted = exhausted};
  if (!gc_start(&(struct gc_options){.workers = 1}, &embedder))
    return 1;
  gc_attach();
  escape_is_wanted = is_told_to_stop;
  RUN(vectors_stop);
  RUN(bytevectors_stop);
  RUN(strings_stop);
  RUN(gmp_is_left_behind);
  RUN(named_pipes_stop);
  return check_report();
}

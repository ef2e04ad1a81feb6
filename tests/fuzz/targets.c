/* The fuzz targets. */
#include "tests/fuzz/targets.h"

#include "compiler/container.h"
#include "compiler/library/library.h"
#include "compiler/library/session.h"
#include "runtime/equal.h"
#include "runtime/error.h"
#include "runtime/printer.h"
#include "runtime/reader.h"
#include "runtime/source.h"
#include "runtime/text.h"
#include "vm/disassemble.h"
#include "vm/report.h"
#include "vm/vm.h"

#include <ctype.h>
#include <endian.h>
#include <stdlib.h>

enum { HEAP_BYTES = 128 << 20, POLL_LIMIT = 2000, TEXT_BYTES = 1 << 16 };

static FILE *nowhere;
static value reader_checker, json_checker;
static unsigned polls;

static void insist(bool holds, const char *property, value subject) {
  if (holds)
    return;
  fprintf(stderr, "this does not hold: %s\n", property);
  print_to_file(stderr, subject, PRINT_WRITE, TEXT_BYTES);
  abort();
}

/* ---- Keeping inputs from running ---- */

/* A procedural macro is a program like any other: it could delete files, or never end. */
__typeof__(run_for_macro) refuse_macro __asm__("__wrap_run_for_macro");

value refuse_macro(value procedure, value arguments, value needs, value use, struct place place) {
  fail(EMPTY_LIST, "procedural macros are not run here");
}

/* Stands for Ctrl-C. So a time-out means a loop that cannot be interrupted. */
static bool has_run_long(void) { return ++polls > POLL_LIMIT; }

/* ---- Targets ---- */

static value source_of(const uint8_t *bytes, size_t length) {
  return source_from_bytes("input", (const char *)bytes, length);
}

/* A checker is a procedure of a bytevector. It returns #t, or what came out wrong. */
static void run_checker(value checker, const uint8_t *bytes, size_t length) {
  const struct outcome outcome = vm_call(checker, LIST(make_bytevector_from(length, bytes)));
  if (outcome.failed)
    escape(ESCAPE_RAISE, outcome.result);
  insist(outcome.result == TRUE_VALUE, "what is written reads back the same", outcome.result);
}

/* As in #e1e9999999, which takes seconds. The number target has those. */
static bool may_have_huge_exponent(const uint8_t *bytes, size_t length) {
  enum { MOST_DIGITS = 4 };
  if (!memmem(bytes, length, "#e", 2) && !memmem(bytes, length, "#E", 2))
    return false;
  for (size_t i = 0, digits = 0; i < length; i++)
    if ((digits = isdigit(bytes[i]) ? digits + 1 : 0) > MOST_DIGITS)
      return true;
  return false;
}

static void take_data(const uint8_t *bytes, size_t length) {
  if (may_have_huge_exponent(bytes, length))
    fail(EMPTY_LIST, "too slow to read");
  struct source_reader reader = {.source = source_of(bytes, length)};
  run_checker(reader_checker, bytes, length);
  for (value form; (form = read_syntax(&reader)) != EOF_VALUE;)
    print_to_file(nowhere, form, PRINT_WRITE, TEXT_BYTES);
}

static void take_json(const uint8_t *bytes, size_t length) {
  run_checker(json_checker, bytes, length);
}

/* The first byte chooses the radix: 10 for a newline. */
static void take_number(const uint8_t *bytes, size_t length) {
  polls = POLL_LIMIT; /* #e1e9999999 is slow, and teaches nothing */
  escape_is_wanted = has_run_long;
  const int radix = length > 0 && bytes[0] >= 2 && bytes[0] <= 36 ? bytes[0] : 10;
  const value number = length > 0 ? number_parse((const char *)bytes + 1, length - 1, radix) : 0;
  if (number == FALSE_VALUE)
    fail(EMPTY_LIST, "not a number");
  const value text = number_to_text(number, radix);
  const value again = number_parse((const char *)object_bytes(text), object_length(text), radix);
  /* From radix 19 on, i is a digit, and then the syntax is ambiguous. */
  insist(radix >= 19 || eqv(number, again), "a number reads back the same", LIST(number, again));
}

static void load_and_list(const uint8_t *file, size_t length) {
  forget_user_libraries();
  load_program("input.mtc", file, length);
  for (value units = compiler_program_units(); is_pair(units); units = cdr(units))
    disassemble(nowhere, as_closure(cdr(car(units)))->code);
}

static struct compiled_program compile_afresh(const uint8_t *bytes, size_t length) {
  forget_user_libraries();
  return compile_for_saving(source_of(bytes, length));
}

static void take_program(const uint8_t *bytes, size_t length) {
  polls = 0;
  escape_is_wanted = has_run_long;
  const value file = container_pack(compile_afresh(bytes, length));
  compiler_take_warnings();
  struct catcher catcher;
  if (CATCH(&catcher)) {
    char text[256];
    print_to_buffer(text, sizeof text, catcher.subject, PRINT_DISPLAY);
    insist(!strstr(text, "code is damaged"), "the compiler's output is sound", catcher.subject);
    return;
  }
  load_and_list(object_bytes(file), object_length(file));
  catcher_remove(&catcher);
}

/* As compiler/container.h has them. */
enum { LENGTH_AT = 16, CHECKSUM_AT = 24, HEADER_BYTES = 48 };

static value with_header_repaired(const uint8_t *bytes, size_t length) {
  const value file = make_bytevector_from(length, bytes);
  uint64_t *const header = (uint64_t *)object_bytes(file);
  header[LENGTH_AT / 8] = htole64(length);
  uint64_t hash = 0xCBF29CE484222325U;
  for (size_t i = 0; i < length; i++)
    if (i / 8 != CHECKSUM_AT / 8)
      hash = (hash ^ object_bytes(file)[i]) * 0x100000001B3U;
  header[CHECKSUM_AT / 8] = htole64(hash);
  return file;
}

static value with_container_added(const uint8_t *code, size_t length) {
  const value source = cons(string_from_c("input"), source_of((const uint8_t *)"", 0));
  return container_pack(
      (struct compiled_program){LIST(source), make_bytevector_from(length, code)});
}

/* A whole file, or only its code, so that few mutations are spent on the sources. */
static void take_bytecode(const uint8_t *bytes, size_t length) {
  const value file = length >= HEADER_BYTES && container_is_meant("", bytes, length)
                         ? with_header_repaired(bytes, length)
                         : with_container_added(bytes, length);
  load_and_list(object_bytes(file), object_length(file));
}

static const struct fuzz_target targets[] = {
    {"reader", take_data},     {"number", take_number}, {"compiler", take_program},
    {"loader", take_bytecode}, {"json", take_json},
};

const struct fuzz_target *fuzz_target_named(const char *name) {
  for (size_t i = 0; i < COUNT_OF(targets); i++)
    if (strcmp(name, targets[i].name) == 0)
      return &targets[i];
  return NULL;
}

/* ---- Running them ---- */

static const char checkers[] =
    "(import (scheme base) (scheme read) (scheme write) (mult json))"
    "(define (reads-back? x write read)"
    "  (let ((out (open-output-string)))"
    "    (write x out)"
    "    (guard (e (#t #f)) (equal? x (read (open-input-string (get-output-string out)))))))"
    "(define (checker write read)"
    "  (lambda (bytes)"
    "    (let ((in (open-input-string (utf8->string bytes))))"
    "      (let loop ()"
    "        (let ((x (read in)))"
    "          (cond ((eof-object? x) #t) ((reads-back? x write read) (loop)) (else (list x))))))))"
    "(cons (checker write-shared read) (checker json-write json-read))";

void fuzz_start(void) {
  const struct vm_options options = {
      .gc.heap_max = HEAP_BYTES, .workers = 1, .tier = TIER_INTERPRET};
  nowhere = fopen("/dev/null", "we");
  if (!nowhere || !vm_start(&options))
    abort();
  compiler_start(image_start, image_end - image_start);
  const struct outcome made =
      vm_call(compile_source(source_of((const uint8_t *)checkers, strlen(checkers))), EMPTY_LIST);
  insist(!made.failed, "the checkers compile", made.result);
  gc_add_root(&reader_checker);
  gc_add_root(&json_checker);
  reader_checker = car(made.result);
  json_checker = cdr(made.result);
  compiler_enable_warnings();
}

bool fuzz_try(const struct fuzz_target *target, const uint8_t *bytes, size_t length) {
  escape_is_wanted = NULL;
  struct catcher catcher;
  if (CATCH(&catcher)) {
    if (catcher.kind == ESCAPE_RAISE)
      report_error(&(struct reporter){nowhere}, catcher.subject, FALSE_VALUE);
    return false;
  }
  target->take(bytes, length);
  catcher_remove(&catcher);
  return true;
}

value fuzz_code_of(value text) {
  escape_is_wanted = NULL;
  return compile_afresh(object_bytes(text), object_length(text)).code;
}

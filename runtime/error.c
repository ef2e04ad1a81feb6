/* Making and raising error objects. */
#include "runtime/error.h"

#include "runtime/text.h"

#include <stdarg.h>
#include <stdlib.h>

value make_error(enum error_kind kind, value message, value irritants) {
  const value error = make_object(TYPE_ERROR, SLOTS_OF(struct error), FALSE_VALUE);
  as_error(error)->kind = make_fixnum(kind);
  as_error(error)->message = message;
  as_error(error)->irritants = irritants;
  return error;
}

__attribute__((format(printf, 3, 0))) static value
format_error(enum error_kind kind, value irritants, const char *format, va_list arguments) {
  char text[2048];
  vsnprintf(text, sizeof text, format, arguments);
  return make_error(kind, string_from_utf8(text, strlen(text)), irritants);
}

void fail(value irritants, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const value error = format_error(ERROR_PLAIN, irritants, format, arguments);
  va_end(arguments);
  escape(ESCAPE_RAISE, error);
}

void fail_as(enum error_kind kind, value irritants, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const value error = format_error(kind, irritants, format, arguments);
  va_end(arguments);
  escape(ESCAPE_RAISE, error);
}

void fail_at(enum error_kind kind, value source, size_t offset, value irritants, const char *format,
             ...) {
  va_list arguments;
  va_start(arguments, format);
  const value error = format_error(kind, irritants, format, arguments);
  va_end(arguments);
  as_error(error)->source = source;
  as_error(error)->offset = make_fixnum((int64_t)offset);
  escape(ESCAPE_RAISE, error);
}

void fail_in(value who, value irritants, const char *message) {
  const value error = make_error(ERROR_PLAIN, string_from_c(message), irritants);
  as_error(error)->who = who;
  escape(ESCAPE_RAISE, error);
}

void fail_type(const char *wanted, value got) { fail(LIST(got), "expected %s, got", wanted); }

void fail_out_of_memory(void) { fail_as(ERROR_MEMORY, EMPTY_LIST, "out of memory"); }

static void *checked(void *memory) {
  if (!memory)
    fail_out_of_memory();
  return memory;
}

void *checked_malloc(size_t bytes) { return checked(malloc(bytes ? bytes : 1)); }
void *checked_calloc(size_t count, size_t size) { return checked(calloc(count ? count : 1, size)); }
void *checked_realloc(void *memory, size_t bytes) {
  return checked(realloc(memory, bytes ? bytes : 1));
}

/* Shared libraries and C's memory, under lib/mult/ffi.sld. */
#include "vm/foreign.h"

#include "runtime/text.h"
#include "vm/primitive.h"

#include <dlfcn.h>

static value open_library(const value *args, size_t count) {
  const char *const name =
      touch(args[0]) == FALSE_VALUE ? NULL : string_to_system(expect_string(args[0]));
  const value who = expect_symbol(args[1]);
  char message[512];
  gc_leave();
  void *const library = dlopen(name, RTLD_NOW | RTLD_LOCAL);
  if (!library)
    snprintf(message, sizeof message, "%s", dlerror());
  gc_enter();
  if (!library) {
    const value error = make_error(ERROR_FILE, string_from_c(message), EMPTY_LIST);
    as_error(error)->who = who;
    escape(ESCAPE_RAISE, error);
  }
  return make_unsigned((uintptr_t)library);
}

static value find_symbol(const value *args, size_t count) {
  void *const library = foreign_address(args[0]);
  return make_unsigned((uintptr_t)dlsym(library, string_to_system(expect_string(args[1]))));
}

static value call(const value *args, size_t count) {
  return foreign_call(expect_symbol(args[0]), foreign_address(args[1]), expect_bytevector(args[2]),
                      args[3]);
}

static value make_callback(const value *args, size_t count) {
  return foreign_callback_make(expect_procedure(args[0]), expect_bytevector(args[1]));
}

static value free_callback(const value *args, size_t count) {
  foreign_callback_free(foreign_address(args[0]));
  return UNSPECIFIED;
}

static char *place_of(const value *args) {
  const int64_t offset = expect_fixnum(args[1]);
  return (char *)foreign_address(args[0]) + offset;
}

static unsigned expect_kind(value v) { return (unsigned)expect_index(v, FOREIGN_KINDS); }

static value load(const value *args, size_t count) {
  return foreign_load(expect_kind(args[2]), place_of(args));
}

static value store(const value *args, size_t count) {
  foreign_store(expect_kind(args[2]), place_of(args), args[3], expect_symbol(args[4]));
  return UNSPECIFIED;
}

static value copy_bytes(const value *args, size_t count) {
  return make_bytevector_from(expect_size(args[1]), foreign_address(args[0]));
}

static value copy_text(const value *args, size_t count) {
  return string_from_c(foreign_address(args[0]));
}

static value encode_text(const value *args, size_t count) {
  size_t length;
  const char *const text = string_to_utf8(expect_string(args[0]), &length);
  return strlen(text) == length ? make_bytevector_from(length + 1, (const uint8_t *)text)
                                : FALSE_VALUE;
}

static value vector_kind(const value *args, size_t count) {
  const value v = touch(args[0]);
  return is_numeric_vector(v) ? make_fixnum(numeric_vector_kind(v)) : FALSE_VALUE;
}

static value vector_size(const value *args, size_t count) {
  const value vector = expect_that(args[0], is_numeric_vector, "a numeric vector");
  return make_fixnum((int64_t)object_length(vector));
}

const struct primitive foreign_primitives[] = {
    {"%open-library", open_library, 2, 2, 0, 0, "name who",
     "The handle of a shared library, or for #f of the process.", NULL},
    {"%find-symbol", find_symbol, 2, 2, 0, 0, "handle name", "The address of a C name, or 0.",
     NULL},
    {"%foreign-call", call, 4, 4, PRIMITIVE_CONTROL, 0, "who address signature arguments",
     "Calls a C function.", NULL},
    {"%make-callback", make_callback, 2, 2, 0, 0, "procedure signature",
     "A pair of the address of a C function that calls the procedure, and its handle.", NULL},
    {"%free-callback!", free_callback, 1, 1, 0, 0, "handle", "Frees a callback.", NULL},
    {"%foreign-ref", load, 3, 3, 0, 0, "address offset kind", "Reads C's memory.", NULL},
    {"%foreign-set!", store, 5, 5, 0, 0, "address offset kind value who", "Writes C's memory.",
     NULL},
    {"%foreign-bytes", copy_bytes, 2, 2, 0, 0, "address count", "A copy of C's memory.", NULL},
    {"%foreign-text", copy_text, 1, 1, 0, 0, "address", "A copy of a C string.", NULL},
    {"%c-string", encode_text, 1, 1, 0, 0, "string",
     "The string's UTF-8 with a final NUL, or #f if it holds one itself.", "\"abc\""},
    {"%foreign-vector-kind", vector_kind, 1, 1, 0, 0, "object",
     "The kind of a numeric vector's elements, or #f for any other object.", "#u8(1)"},
    {"%foreign-vector-size", vector_size, 1, 1, 0, 0, "vector", "A numeric vector's size in bytes.",
     "#u8(1)"},
    {NULL},
};

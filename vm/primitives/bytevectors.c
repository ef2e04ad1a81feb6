/* Bytevectors. */
#include "runtime/text.h"
#include "vm/primitives/bytes.h"

static value bytevector_p(const value *args, size_t count) {
  return make_boolean(is_bytevector(touch(args[0])));
}

static value bytevector_make(const value *args, size_t count) {
  const size_t length = expect_size(args[0]);
  const uint8_t fill = count > 1 ? expect_byte(args[1]) : 0;
  const value bytevector = make_raw_object(TYPE_BYTEVECTOR, length);
  stretch_fill(object_bytes(bytevector), fill, length);
  return bytevector;
}

static value bytevector_of(const value *args, size_t count) {
  const value bytevector = make_raw_object(TYPE_BYTEVECTOR, count);
  for (size_t i = 0; i < count; i++)
    object_bytes(bytevector)[i] = expect_byte(args[i]);
  return bytevector;
}

static value bytevector_length(const value *args, size_t count) {
  return make_fixnum((int64_t)object_length(expect_bytevector(args[0])));
}

static value bytevector_ref(const value *args, size_t count) {
  const value bytevector = expect_bytevector(args[0]);
  return make_fixnum(object_bytes(bytevector)[expect_index(args[1], object_length(bytevector))]);
}

static value bytevector_set(const value *args, size_t count) {
  const value bytevector = expect_bytevector(args[0]);
  const size_t index = expect_index(args[1], object_length(bytevector));
  object_bytes(bytevector)[index] = expect_byte(args[2]);
  return UNSPECIFIED;
}

static value bytevector_copy(const value *args, size_t count) {
  const struct byte_span span = expect_bytes(args, count, 0, 1);
  return make_bytevector_from(span.length, span.bytes);
}

static value bytevector_copy_into(const value *args, size_t count) {
  const struct byte_span to = expect_bytes(args, 2, 0, 1);
  const struct byte_span from = expect_bytes(args, count, 2, 3);
  if (from.length > to.length)
    fail(EMPTY_LIST, "cannot copy %zu bytes to where there is room for %zu", from.length,
         to.length);
  stretch_copy(to.bytes, from.bytes, from.length);
  return UNSPECIFIED;
}

static value bytevector_append(const value *args, size_t count) {
  size_t length = 0;
  for (size_t i = 0; i < count; i++)
    length += object_length(expect_bytevector(args[i]));
  const value result = make_raw_object(TYPE_BYTEVECTOR, length);
  uint8_t *out = object_bytes(result);
  for (size_t i = 0; i < count; i++) {
    const value bytevector = resolve(args[i]);
    stretch_copy(out, object_bytes(bytevector), object_length(bytevector));
    out += object_length(bytevector);
    check_interrupts_at_argument(i);
  }
  return result;
}

static value utf8_to_string(const value *args, size_t count) {
  const struct byte_span span = expect_bytes(args, count, 0, 1);
  const value string = string_from_utf8((const char *)span.bytes, span.length);
  const size_t valid = utf8_valid_length(span.bytes, span.length);
  if (valid < span.length)
    fail(LIST(make_fixnum(span.bytes + valid - object_bytes(resolve(args[0])))),
         "the bytes are not UTF-8 from index");
  return string;
}

static value utf8_of_string(const value *args, size_t count) {
  const value string = expect_string(args[0]);
  const struct range range = expect_range(args, count, 1, object_length(string));
  return chars_to_utf8(string_chars(string) + range.start, range.end - range.start);
}

const struct primitive bytevector_primitives[] = {
    {"bytevector?", bytevector_p, 1, 1, PRIMITIVE_FOLDS | PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is a bytevector.", "(bytevector)"},
    {"make-bytevector", bytevector_make, 1, 2, 0, 0, "length [fill]",
     "A new bytevector whose bytes are all the fill, or 0.", "3 7"},
    {"bytevector", bytevector_of, 0, ANY_COUNT, 0, 0, "byte ...", "A new bytevector of the bytes.",
     "1 2"},
    {"bytevector-length", bytevector_length, 1, 1, PRIMITIVE_FOLDS, 0, "bytevector",
     "The number of bytes.", "(bytevector 1 2)"},
    {"bytevector-u8-ref", bytevector_ref, 2, 2, 0, 0, "bytevector index", "The byte at the index.",
     "(bytevector 1 2) 1"},
    {"bytevector-u8-set!", bytevector_set, 3, 3, 0, 0, "bytevector index byte",
     "Changes the byte at the index.", "(bytevector 1 2) 1 3"},
    {"bytevector-copy", bytevector_copy, 1, 3, 0, 0, "bytevector [start [end]]",
     "A new bytevector with the same bytes.", "(bytevector 1 2 3) 1 2"},
    {"bytevector-copy!", bytevector_copy_into, 3, 5, 0, 0, "to at from [start [end]]",
     "Copies bytes into a bytevector; the two parts may overlap.",
     "(bytevector 1 2 3) 1 (bytevector 4 5 6) 1 3"},
    {"bytevector-append", bytevector_append, 0, ANY_COUNT, 0, 0, "bytevector ...",
     "A new bytevector with the bytes of all.", "(bytevector 1) (bytevector 2 3)"},
    {"utf8->string", utf8_to_string, 1, 3, 0, 0, "bytevector [start [end]]",
     "The string that the bytes encode; they must be UTF-8.", "(bytevector 97 98 99) 1 2"},
    {"string->utf8", utf8_of_string, 1, 3, 0, 0, "string [start [end]]",
     "The characters in UTF-8, as a new bytevector.", "\"abc\" 1 2"},
    {NULL},
};

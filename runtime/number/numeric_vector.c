/* Numbers as C holds them, alone and in vectors. */
#include "runtime/number/numeric_vector.h"

#include "runtime/stretch.h"

#include <strings.h>

static const struct {
  const char *tag, *description;
  int64_t least, greatest; /* of the integers narrower than a word */
} kinds[] = {
    [NUMERIC_U8] = {"u8", "an exact integer from 0 to 255", 0, UINT8_MAX},
    [NUMERIC_S8] = {"s8", "an exact integer from -128 to 127", INT8_MIN, INT8_MAX},
    [NUMERIC_U16] = {"u16", "an exact integer from 0 to 65535", 0, UINT16_MAX},
    [NUMERIC_S16] = {"s16", "an exact integer from -32768 to 32767", INT16_MIN, INT16_MAX},
    [NUMERIC_U32] = {"u32", "an exact integer from 0 to 2^32 - 1", 0, UINT32_MAX},
    [NUMERIC_S32] = {"s32", "an exact integer from -2^31 to 2^31 - 1", INT32_MIN, INT32_MAX},
    [NUMERIC_U64] = {"u64", "an exact integer from 0 to 2^64 - 1"},
    [NUMERIC_S64] = {"s64", "an exact integer from -2^63 to 2^63 - 1"},
    [NUMERIC_F32] = {"f32", "a real number"},
    [NUMERIC_F64] = {"f64", "a real number"},
};

const char *numeric_description(enum numeric_kind kind) { return kinds[kind].description; }

bool numeric_fits(enum numeric_kind kind, value v) {
  uint64_t unsigned_word;
  int64_t signed_word;
  switch (kind) {
  case NUMERIC_F32:
  case NUMERIC_F64: return is_real(v);
  case NUMERIC_U64: return integer_to_uint64(v, &unsigned_word);
  case NUMERIC_S64: return is_fixnum(v) || integer_to_int64(v, &signed_word);
  default:
    return is_fixnum(v) && fixnum_value(v) >= kinds[kind].least &&
           fixnum_value(v) <= kinds[kind].greatest;
  }
}

value numeric_load(enum numeric_kind kind, const void *place) {
  switch (kind) {
  case NUMERIC_U8: return make_fixnum(*(const uint8_t *)place);
  case NUMERIC_S8: return make_fixnum(*(const int8_t *)place);
  case NUMERIC_U16: return make_fixnum(*(const uint16_t *)place);
  case NUMERIC_S16: return make_fixnum(*(const int16_t *)place);
  case NUMERIC_U32: return make_fixnum(*(const uint32_t *)place);
  case NUMERIC_S32: return make_fixnum(*(const int32_t *)place);
  case NUMERIC_U64: return make_unsigned(*(const uint64_t *)place);
  case NUMERIC_S64: return make_integer(*(const int64_t *)place);
  case NUMERIC_F32: return make_flonum(*(const float *)place);
  default: return make_flonum(*(const double *)place);
  }
}

void numeric_store(enum numeric_kind kind, void *place, value number) {
  if (unlikely(!numeric_fits(kind, number)))
    fail_type(kinds[kind].description, number);
  switch (kind) {
  case NUMERIC_U8:
  case NUMERIC_S8: *(uint8_t *)place = (uint8_t)fixnum_value(number); break;
  case NUMERIC_U16:
  case NUMERIC_S16: *(uint16_t *)place = (uint16_t)fixnum_value(number); break;
  case NUMERIC_U32:
  case NUMERIC_S32: *(uint32_t *)place = (uint32_t)fixnum_value(number); break;
  case NUMERIC_U64: integer_to_uint64(number, place); break;
  case NUMERIC_S64: integer_to_int64(number, place); break;
  case NUMERIC_F32: *(float *)place = (float)number_to_double(number); break;
  default: *(double *)place = number_to_double(number);
  }
}

/* ---- Vectors ---- */

const char *numeric_vector_tag(value vector) { return kinds[numeric_vector_kind(vector)].tag; }

enum numeric_kind numeric_vector_kind_named(const char *tag, size_t length) {
  for (enum numeric_kind kind = NUMERIC_U8; kind <= NUMERIC_F64; kind++)
    if (strlen(kinds[kind].tag) == length && strncasecmp(kinds[kind].tag, tag, length) == 0)
      return kind;
  return NUMERIC_NONE;
}

value make_numeric_vector(enum numeric_kind kind, size_t length) {
  size_t bytes;
  if (__builtin_mul_overflow(length, numeric_size(kind), &bytes))
    fail_out_of_memory();
  const value vector = make_raw_object(numeric_vector_type(kind), bytes);
  stretch_fill(object_bytes(vector), 0, bytes);
  return vector;
}

value numeric_vector_from_list(enum numeric_kind kind, value list) {
  size_t length = 0;
  for (value rest = list; is_pair(rest); rest = cdr(rest))
    length++;
  const value vector = make_numeric_vector(kind, length);
  for (size_t i = 0; i < length; i++, list = cdr(list))
    numeric_vector_set(vector, i, car(list));
  return vector;
}

value numeric_vector_ref(value vector, size_t index) {
  const enum numeric_kind kind = numeric_vector_kind(vector);
  return numeric_load(kind, object_bytes(vector) + index * numeric_size(kind));
}

void numeric_vector_set(value vector, size_t index, value number) {
  const enum numeric_kind kind = numeric_vector_kind(vector);
  numeric_store(kind, object_bytes(vector) + index * numeric_size(kind), number);
}

/* The homogeneous vectors of SRFI 4. Each kind is a type of its own, and the u8 kind is the
 * bytevector. The elements are raw, and object_length counts bytes, not elements. */
#ifndef MULT_NUMBER_NUMERIC_VECTOR_H
#define MULT_NUMBER_NUMERIC_VECTOR_H

#include "runtime/number/number.h"

/* A number as C holds it. */
enum numeric_kind {
  NUMERIC_U8,
  NUMERIC_S8,
  NUMERIC_U16,
  NUMERIC_S16,
  NUMERIC_U32,
  NUMERIC_S32,
  NUMERIC_U64,
  NUMERIC_S64,
  NUMERIC_F32,
  NUMERIC_F64,
  NUMERIC_NONE = -1,
};

_Static_assert(TYPE_F64VECTOR - TYPE_BYTEVECTOR == NUMERIC_F64, "types are in the order of kinds");

static inline size_t numeric_size(enum numeric_kind kind) {
  return (size_t)1 << (kind < NUMERIC_F32 ? kind / 2 : kind - NUMERIC_F32 + 2);
}

/* `place` is aligned for the kind. A store does not touch, and fails if `number` does not fit. */
value numeric_load(enum numeric_kind kind, const void *place);
void numeric_store(enum numeric_kind kind, void *place, value number);
bool numeric_fits(enum numeric_kind kind, value v);
const char *numeric_description(enum numeric_kind kind); /* "an exact integer from 0 to 255" */

/* ---- Vectors; a bytevector counts as one ---- */

static inline enum type numeric_vector_type(enum numeric_kind kind) {
  return (enum type)(TYPE_BYTEVECTOR + kind);
}
static inline bool is_numeric_vector(value v) {
  return is_object(v) && object_type(v) >= TYPE_BYTEVECTOR && object_type(v) <= TYPE_F64VECTOR;
}
static inline enum numeric_kind numeric_vector_kind(value vector) {
  return (enum numeric_kind)(object_type(vector) - TYPE_BYTEVECTOR);
}
static inline size_t numeric_vector_length(value vector) {
  return object_length(vector) / numeric_size(numeric_vector_kind(vector));
}

/* The tag is what follows # in the written form: "f64". */
const char *numeric_vector_tag(value vector);
enum numeric_kind numeric_vector_kind_named(const char *tag, size_t length); /* or NUMERIC_NONE */

value make_numeric_vector(enum numeric_kind kind, size_t length);   /* of zeros */
value numeric_vector_from_list(enum numeric_kind kind, value list); /* without placeholders */
value numeric_vector_ref(value vector, size_t index);
void numeric_vector_set(value vector, size_t index, value number);

#endif

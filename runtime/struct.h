/* Typed structs: flat objects whose preamble holds a tag (runtime/gc/descriptor.h).
 *
 * A layout belongs to a tag, and is shared by all declarations with the same fingerprint, which is
 * a hash of the type's canonical form. Layouts last as long as the process and never change, so
 * they are read without a lock. */
#ifndef MULT_STRUCT_H
#define MULT_STRUCT_H

#include "runtime/gc/descriptor.h"
#include "runtime/number/numeric_vector.h"

enum field_kind {
  FIELD_NUMBER,
  FIELD_EMBEDDED,
  FIELD_ANY,
  FIELD_REFERENCE, /* a struct, a placeholder, or either of #f and 0 for none */
  FIELD_FUTURE_INT,
};

/* For the kinds that the collector traces. */
static inline enum gc_field_kind collector_kind(enum field_kind kind) {
  return kind == FIELD_FUTURE_INT ? GC_FIELD_FUTURE_RAW : GC_FIELD_VALUE;
}

enum { FIELD_MAX_RANK = 8, STRUCT_MAX_BYTES = 1 << 24 };

/* What one pair of accessors reaches. It has a subscript for each array that it lies in. */
struct field {
  char *name;
  enum field_kind kind;
  enum numeric_kind number;
  value target; /* the fingerprint of the type that is referred to or embedded */
  size_t offset, rank;
  struct dimension {
    size_t count, stride;
  } dimensions[FIELD_MAX_RANK];
};

struct layout {
  value fingerprint; /* a fixnum */
  char *name;        /* of its first declaration */
  const struct gc_descriptor *descriptor;
  size_t words;
  uint8_t *word_kinds; /* a field_kind for each word; raw words have FIELD_NUMBER */
  size_t field_count;
  struct field *fields;
  const struct layout *next; /* in its bucket of the table of fingerprints */
};

extern const struct layout *struct_layouts[GC_DESCRIPTOR_LIMIT];

/* `fields` is a vector of #(name type offset target #(count stride ...)), with types named as in
 * docs/structs.md and offsets in bytes. It may come from a damaged file, so all of it is checked.
 */
const struct layout *layout_intern(value name, value fingerprint, size_t words, value fields);
const struct layout *layout_find(value fingerprint); /* or NULL */

/* One declaration of a type. It is fixed, so that native code can treat it as a constant. */
struct struct_type {
  gc_word preamble;
  value name; /* a symbol */
  value tag;  /* a fixnum */
};

static inline const struct struct_type *as_struct_type(value v) {
  return (const struct struct_type *)object_words(v);
}

static inline const struct layout *struct_layout(value object) {
  return struct_layouts[gc_preamble_tag(object_words(object)[0])];
}

/* One comparison tests the preamble's type and tag together. */
static inline bool is_struct_of(value v, value type) {
  const uint32_t tag = (uint32_t)fixnum_value(as_struct_type(type)->tag);
  return is_object(v) && (uint32_t)object_words(v)[0] >> GC_TYPE_SHIFT ==
                             (tag << (GC_DESCRIPTOR_SHIFT - GC_TYPE_SHIFT) | TYPE_STRUCT);
}

#endif

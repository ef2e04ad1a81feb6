/* Structs, unions and flat arrays of them, whose words are not all tagged values.
 *
 * A type is described once, and gets a tag. Its fields start right after the preamble:
 *
 *   63                            32 31    16 15     8 7      4 3    0
 *   | 000 | words (5) | bitmap (24) |   tag  |  type  | layout | 0011 |   one small struct
 *   |        element count          |   tag  |  type  | layout | 0011 |   anything else
 *
 * A small struct has at most 24 words, and traced fields of one kind: values (VALUE_STRUCT) or
 * pointers (POINTER_STRUCT). For the rest (DESCRIBED) the tag leads to the descriptor, which is
 * Lee's pointer locator.
 */
#ifndef MULT_GC_DESCRIPTOR_H
#define MULT_GC_DESCRIPTOR_H

#include "runtime/gc/word.h"

/* What a word of a struct holds. Words that are not listed are raw. */
enum gc_field_kind {
  /* A tagged value, perhaps a placeholder. Written with gc_store. */
  GC_FIELD_VALUE,
  /* The address of an object's first field, a placeholder, or an address outside the heap. */
  GC_FIELD_POINTER,
  /* Raw if its low bit is 0, else a placeholder, which is spliced only if its value is not a
   * reference. */
  GC_FIELD_FUTURE_RAW,
  /* Any bits. If they point into an object, it is kept and does not move. */
  GC_FIELD_MAYBE,
};

struct gc_field {
  uint32_t word; /* from the start of the struct */
  enum gc_field_kind kind;
};

struct gc_descriptor {
  gc_word single; /* the preamble of one struct */
  size_t words;
  bool has_maybe;
  size_t field_count;
  struct gc_field fields[]; /* by rising `word` */
};

enum {
  GC_DESCRIPTOR_SHIFT = 16,
  GC_DESCRIPTOR_LIMIT = 1 << 16,
  GC_COUNT_SHIFT = 32,
  GC_BITMAP_WORDS = 24,
  GC_STRUCT_WORDS_MAX = 1 << 28, /* so that no count of elements overflows a size */
};

/* Makes a descriptor with a new tag, for the life of the process. `fields` may be in any order.
 * Returns NULL with errno set: EINVAL if a field is outside the struct or is listed twice, ENOMEM
 * if memory or tags have run out. */
const struct gc_descriptor *gc_describe(unsigned type, size_t words, const struct gc_field *fields,
                                        size_t field_count);

/* `count` zeroed structs behind one preamble. Those with maybe fields are old from the start, so
 * fill any struct in through the barrier. */
gc_word *gc_allocate_structs(const struct gc_descriptor *descriptor, uint32_t count);

/* gc_store, for a field of any kind. */
void gc_store_field(gc_word *slot, enum gc_field_kind kind, gc_word word);

extern const struct gc_descriptor *gc_descriptors[GC_DESCRIPTOR_LIMIT];

static inline unsigned gc_preamble_tag(gc_word preamble) {
  return (preamble >> GC_DESCRIPTOR_SHIFT) & (GC_DESCRIPTOR_LIMIT - 1);
}

static inline const struct gc_descriptor *gc_preamble_descriptor(gc_word preamble) {
  return gc_descriptors[gc_preamble_tag(preamble)];
}

static inline size_t gc_struct_count(gc_word preamble) {
  return gc_preamble_layout(preamble) == GC_LAYOUT_DESCRIBED ? preamble >> GC_COUNT_SHIFT : 1;
}

static inline gc_word gc_structs_preamble(const struct gc_descriptor *descriptor, uint32_t count) {
  if (count == 1)
    return descriptor->single;
  return gc_preamble(GC_LAYOUT_DESCRIBED, gc_preamble_type(descriptor->single),
                     gc_preamble_tag(descriptor->single)) |
         (gc_word)count << GC_COUNT_SHIFT;
}

static inline size_t gc_structs_bytes(const struct gc_descriptor *descriptor, size_t count) {
  return gc_align((1 + descriptor->words * count) * sizeof(gc_word));
}

#endif

/* Reading an object's size and fields from its first word. */
#ifndef MULT_GC_LAYOUT_H
#define MULT_GC_LAYOUT_H

#include "runtime/gc/descriptor.h"
#include "runtime/gc/system.h"

/* The first word of an object that has been copied is its new address, with this tag. */
enum { GC_TAG_FORWARDED = 0x5, GC_PAIR_BYTES = 2 * sizeof(gc_word) };

static inline bool gc_is_preamble(gc_word first) {
  return (first & GC_TAG_MASK) == GC_TAG_PREAMBLE;
}

static inline bool gc_is_forwarded(gc_word first) {
  return (first & GC_TAG_MASK) == GC_TAG_FORWARDED;
}

static inline bool gc_has_layout(gc_word first, enum gc_layout layout) {
  return (uint8_t)first == (uint8_t)gc_preamble(layout, 0, 0);
}

static inline bool gc_is_filler(gc_word first) {
  return (uint16_t)first == (uint16_t)gc_filler(GC_ALIGNMENT);
}

static inline gc_word gc_small_struct_bitmap(gc_word preamble) {
  return (preamble >> GC_COUNT_SHIFT) & ((1U << GC_BITMAP_WORDS) - 1);
}

static GC_ALWAYS_INLINE size_t gc_object_bytes(gc_word first) {
  if (!gc_is_preamble(first))
    return GC_PAIR_BYTES;
  const enum gc_layout layout = gc_preamble_layout(first);
  const size_t length = gc_preamble_length(first);
  if (GC_LIKELY(layout == GC_LAYOUT_WORDS) || layout == GC_LAYOUT_EPHEMERON)
    return gc_align((1 + length) * sizeof(gc_word));
  if (layout == GC_LAYOUT_VALUE_STRUCT || layout == GC_LAYOUT_POINTER_STRUCT)
    return gc_align((1 + (first >> (GC_COUNT_SHIFT + GC_BITMAP_WORDS))) * sizeof(gc_word));
  if (layout == GC_LAYOUT_DESCRIBED)
    return gc_structs_bytes(gc_preamble_descriptor(first), gc_struct_count(first));
  return gc_align(sizeof(gc_word) + length * (layout == GC_LAYOUT_QUADS ? sizeof(uint32_t) : 1));
}

struct gc_slot {
  gc_word *address; /* NULL after the last */
  enum gc_field_kind kind;
};

struct gc_slot gc_next_struct_slot(gc_word *object, const gc_word *from);

/* The object's first traced slot at or after `from`. This is the slow, general way to walk an
 * object; since it keeps no state, a walk can be taken up again from a slot's address alone. */
static inline struct gc_slot gc_next_slot(gc_word *object, gc_word *from) {
  const gc_word first = object[0];
  if (!gc_is_preamble(first))
    return (struct gc_slot){from < object + 2 ? from : NULL, GC_FIELD_VALUE};
  if (from == object)
    from++;
  switch (gc_preamble_layout(first)) {
  case GC_LAYOUT_WORDS:
  case GC_LAYOUT_EPHEMERON:
    return (struct gc_slot){from <= object + gc_preamble_length(first) ? from : NULL,
                            GC_FIELD_VALUE};
  case GC_LAYOUT_BYTES:
  case GC_LAYOUT_QUADS: return (struct gc_slot){NULL};
  default: return gc_next_struct_slot(object, from);
  }
}

#define GC_FOR_EACH_SLOT(slot, object)                                                             \
  for (struct gc_slot slot = gc_next_slot(object, object); slot.address;                           \
       slot = gc_next_slot(object, slot.address + 1))

#endif

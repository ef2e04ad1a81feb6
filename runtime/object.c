/* Making objects. */
#include "runtime/object.h"

#include "runtime/error.h"
#include "runtime/stretch.h"

const char *type_name(enum type type) {
  static const char *const names[] = {
#define TYPE(name, text) text,
#include "runtime/types.def"
#undef TYPE
  };
  return names[type];
}

static value allocate(enum gc_layout layout, enum type type, size_t length, size_t unit) {
  if (unlikely(length >> (64 - GC_LENGTH_SHIFT) != 0))
    fail_out_of_memory();
  gc_word *const words = gc_allocate(gc_align(sizeof(gc_word) + length * unit));
  words[0] = gc_preamble(layout, type, length);
  return (value)words + GC_TAG_OBJECT;
}

value make_object(enum type type, size_t slots, value fill) {
  const value object = allocate(GC_LAYOUT_WORDS, type, slots, sizeof(value));
  value *const items = object_slots(object);
  for (size_t i = 0; i < slots; i++)
    items[i] = fill;
  return object;
}

value make_object_from(enum type type, size_t slots, const value *items) {
  const value object = allocate(GC_LAYOUT_WORDS, type, slots, sizeof(value));
  for (size_t i = 0; i < slots; i++)
    object_slots(object)[i] = items[i];
  return object;
}

value make_fixed_object(enum type type, size_t slots) {
  gc_word *const words = gc_allocate_fixed(gc_preamble(GC_LAYOUT_WORDS, type, slots),
                                           gc_align((slots + 1) * sizeof(value)));
  for (size_t i = 1; i <= slots; i++)
    words[i] = FALSE_VALUE;
  return (value)words + GC_TAG_OBJECT;
}

value make_raw_object(enum type type, size_t bytes) {
  return allocate(GC_LAYOUT_BYTES, type, bytes, 1);
}

value make_list_from(size_t count, const value *items) {
  value list = EMPTY_LIST;
  while (count > 0)
    list = cons(items[--count], list);
  return list;
}

value make_bytevector_from(size_t length, const uint8_t *bytes) {
  const value bytevector = make_raw_object(TYPE_BYTEVECTOR, length);
  if (length > 0)
    stretch_copy(object_bytes(bytevector), bytes, length);
  return bytevector;
}

value allocate_string(size_t length) {
  return allocate(GC_LAYOUT_QUADS, TYPE_STRING, length, sizeof(uint32_t));
}

value make_boxed_flonum(double number) {
  const value box = make_raw_object(TYPE_FLONUM, sizeof number);
  memcpy(object_slots(box), &number, sizeof number);
  return box;
}

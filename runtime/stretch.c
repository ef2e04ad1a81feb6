/* Long copies, and long new objects. */
#include "runtime/stretch.h"

#include "runtime/error.h"

void stretch_copy_long(uint8_t *to, const uint8_t *from, size_t size) {
  if ((uintptr_t)to - (uintptr_t)from < size || (uintptr_t)from - (uintptr_t)to < size) {
    memmove(to, from, size);
    return;
  }
  for (struct stretch part = stretch_first(size); part.size > 0; stretch_next(&part))
    memcpy(to + part.start, from + part.start, part.size);
}

/* The object passes for a bytevector until it is full. */
value make_long_object(gc_word preamble, size_t slots, value fill) {
  size_t bytes;
  if (__builtin_mul_overflow(slots, sizeof(value), &bytes))
    fail_out_of_memory();
  const value object = make_raw_object(TYPE_BYTEVECTOR, bytes);
  for (struct stretch part = stretch_first(slots); part.size > 0; stretch_next(&part))
    for (size_t i = 0; i < part.size; i++)
      object_slots(object)[part.start + i] = fill;
  object_words(object)[0] = preamble;
  return object;
}

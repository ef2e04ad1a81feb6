/* Work on arrays of any length goes in stretches, with a check for interrupts between each two. So
 * it holds up neither a collection nor a kill, and short work pays next to nothing.
 *
 * All that is here may escape, so the caller must be able to start over (runtime/escape.h).
 */
#ifndef MULT_STRETCH_H
#define MULT_STRETCH_H

#include "runtime/escape.h"

enum { STRETCH_LIMIT = 1 << 20 };

/* The commonest operations test this first, and keep the loop over stretches out of their way. */
static inline bool is_one_stretch(size_t length) { return likely(length <= STRETCH_LIMIT); }
#define FOR_LONG_DATA __attribute__((noinline)) static

/* Use:  for (struct stretch part = stretch_first(length); part.size > 0; stretch_next(&part)) */
struct stretch {
  size_t start, size, left;
};

static inline struct stretch stretch_at(size_t start, size_t left) {
  const size_t size = left < STRETCH_LIMIT ? left : STRETCH_LIMIT;
  return (struct stretch){start, size, left - size};
}

static inline struct stretch stretch_first(size_t length) { return stretch_at(0, length); }

static inline void stretch_next(struct stretch *part) {
  if (unlikely(part->left > 0))
    check_interrupts();
  *part = stretch_at(part->start + part->size, part->left);
}

/* For a loop that goes an element at a time. */
static inline void check_interrupts_at(size_t step) {
  enum { STRIDE = 4096 };
  if (unlikely(step % STRIDE == STRIDE - 1))
    check_interrupts();
}

/* ---- Raw bytes ---- */

void stretch_copy_long(uint8_t *to, const uint8_t *from, size_t size);

/* Like memmove. If the two overlap it could not start over, and so it is not interrupted. */
static inline void stretch_copy(void *to, const void *from, size_t size) {
  if (is_one_stretch(size))
    memmove(to, from, size);
  else
    stretch_copy_long(to, from, size);
}

static inline void stretch_fill(uint8_t *bytes, uint8_t fill, size_t size) {
  for (struct stretch part = stretch_first(size); part.size > 0; stretch_next(&part))
    memset(bytes + part.start, fill, part.size);
}

/* This one is not a safepoint. */
static inline bool stretch_equal(const uint8_t *a, const uint8_t *b, size_t size) {
  for (; unlikely(size > STRETCH_LIMIT); size -= STRETCH_LIMIT) {
    if (memcmp(a, b, STRETCH_LIMIT) != 0)
      return false;
    escape_if_wanted();
    a += STRETCH_LIMIT;
    b += STRETCH_LIMIT;
  }
  return memcmp(a, b, size) == 0;
}

/* ---- New objects that hold values ----
 *
 * The collector must never see a slot that is not filled. A short object is filled with no
 * safepoint; a long one is cleared first, and then stored into like an old one. */

static inline bool is_long_object(size_t slots) {
  return unlikely(slots > 16 * (size_t)STRETCH_LIMIT);
}

/* Each slot holds `fill`, which is not a reference. */
value make_long_object(gc_word preamble, size_t slots, value fill);

/* The caller gives each slot to new_vector_put, and does not allocate meanwhile. */
static inline value new_vector(size_t length) {
  return is_long_object(length)
             ? make_long_object(gc_preamble(GC_LAYOUT_WORDS, TYPE_VECTOR, length), length, 0)
             : allocate_object(TYPE_VECTOR, length);
}

static inline void new_vector_put(value vector, size_t length, size_t index, value item) {
  if (is_long_object(length)) {
    object_set(vector, index, item);
    check_interrupts_at(index);
  } else {
    object_slots(vector)[index] = item;
  }
}

#endif

/* Marking by pointer reversal (Deutsch, Schorr and Waite), for when the mark stack is full.
 *
 * The path from where marking began is kept in the slots along it. Each holds the address of the
 * slot before it, with its own reference's tag in the top bits. On the way back, the mark bitmap
 * tells which object a slot belongs to, so objects need no spare bits.
 */
#include "runtime/gc/trace.h"

enum { SAVED_TAG_SHIFT = 60 };

static gc_word *owner_of(const gc_word *slot) {
  const struct gc_page *const page = gc_head_page_of((gc_word)slot);
  return page->is_large ? (gc_word *)gc_page_start(page)
                        : gc_bitmap_previous(gc_range.marks, (gc_word)slot);
}

/* Returns whether the object's slots are to be walked now. */
static bool enter(struct gc_tracer *tracer, gc_word *object) {
  if (!gc_mark(tracer, object))
    return false;
  if (!gc_has_layout(object[0], GC_LAYOUT_EPHEMERON))
    return true;
  gc_words_push(&tracer->ephemerons, (gc_word)object);
  return false;
}

/* The object to descend into from a slot, if any. A maybe field cannot be reversed, since it may
 * point anywhere in its target, so that is put off. */
static gc_word *follow(struct gc_tracer *tracer, struct gc_slot slot, struct gc_words *put_off) {
  const gc_word word = *slot.address;
  if (gc_refers(word, slot.kind))
    return enter(tracer, gc_address(word)) ? gc_address(word) : NULL;
  gc_word *const target = slot.kind == GC_FIELD_MAYBE ? gc_pinned_target(word) : NULL;
  if (target && enter(tracer, target))
    gc_words_push(put_off, (gc_word)target);
  return NULL;
}

/* Marks all that a marked object leads to, from the slot at `from` on. */
static void walk(struct gc_tracer *tracer, gc_word *object, gc_word *from,
                 struct gc_words *put_off) {
  gc_word *back = NULL;
  for (;;) {
    const struct gc_slot slot = gc_next_slot(object, from);
    if (slot.address) {
      gc_word *const child = follow(tracer, slot, put_off);
      from = slot.address + 1;
      if (child) {
        *slot.address = (gc_word)back | *slot.address << SAVED_TAG_SHIFT;
        back = slot.address;
        from = object = child;
      }
    } else if (back) {
      const gc_word link = *back;
      *back = (gc_word)object | link >> SAVED_TAG_SHIFT;
      object = owner_of(back);
      from = back + 1;
      back = (gc_word *)(link & (((gc_word)1 << SAVED_TAG_SHIFT) - 1));
    } else {
      return;
    }
  }
}

void gc_mark_by_reversal(struct gc_tracer *tracer, struct gc_work work) {
  static struct gc_words put_off;
  tracer->tally.reversals++;
  if (work.count < 0 && gc_has_layout(work.start[0], GC_LAYOUT_EPHEMERON)) {
    gc_words_push(&tracer->ephemerons, (gc_word)work.start);
  } else if (work.count < 0) {
    const size_t words = gc_preamble_descriptor(work.start[0])->words;
    walk(tracer, work.start, work.start + 1 + ~work.count * words, &put_off);
  }
  for (ptrdiff_t i = 0; i < work.count; i++) {
    gc_word *const child = follow(tracer, (struct gc_slot){work.start + i}, &put_off);
    if (child)
      walk(tracer, child, child, &put_off);
  }
  while (put_off.count > 0) {
    gc_word *const object = (gc_word *)put_off.items[--put_off.count];
    walk(tracer, object, object, &put_off);
  }
}

/* Checking the whole heap after a collection. The nursery is empty then, so a store that missed the
 * barrier shows as a reference to no object. A fault is a bug, and aborts. */
#include "runtime/gc/collector.h"

#include <inttypes.h>
#include <stdlib.h>

static _Noreturn void report(const char *fault, const gc_word *slot, const gc_word *object) {
  fprintf(stderr, "gc verify: %s: %#" PRIxPTR " at %p", fault, *slot, (const void *)slot);
  if (!object)
    fputs(", a root\n", stderr);
  else if (gc_is_preamble(object[0]))
    fprintf(stderr, ", word %td of an object of type %u\n", slot - object,
            gc_preamble_type(object[0]));
  else
    fprintf(stderr, ", word %td of a pair\n", slot - object);
  abort();
}

static void verify_slot(const gc_word *slot, enum gc_field_kind kind, const gc_word *object) {
  const gc_word word = *slot;
  if (!gc_refers(word, kind))
    return;
  struct gc_page *const page = gc_page_of(word);
  if (page->space == GC_SPACE_FREE || page->space == GC_SPACE_TAIL)
    report("reference to a page with no object", slot, object);
  if (!page->has_starts)
    gc_page_build_starts(page);
  if (!gc_bitmap_test(gc_range.starts, word))
    report("reference to no object's start", slot, object);
  if (((word & GC_TAG_MASK) == GC_TAG_PAIR) == gc_is_preamble(*gc_address(word)))
    report("reference with the wrong tag", slot, object);
}

static void verify_root(gc_word *slot) { verify_slot(slot, GC_FIELD_VALUE, NULL); }

static void verify_object(const struct gc_page *page, gc_word *object) {
  const gc_word first = object[0];
  if (gc_is_forwarded(first) ||
      (gc_is_preamble(first) && gc_preamble_layout(first) > GC_LAYOUT_DESCRIBED))
    report("bad first word", object, object);
  if ((gc_word)object + gc_object_bytes(first) >
      gc_page_start(page) + (size_t)page->span * GC_PAGE_BYTES)
    report("object past the end of its page", object, object);
  GC_FOR_EACH_SLOT(slot, object) { verify_slot(slot.address, slot.kind, object); }
}

void gc_verify(void) {
  size_t old_pages = 0, young_pages = 0;
  GC_FOR_EACH_PAGE(page) {
    *(gc_is_young(gc_page_start(page)) ? &young_pages : &old_pages) += page->span;
    GC_FOR_EACH_OBJECT(object, page) { verify_object(page, object); }
  }
  gc_each_root(verify_root);
  if (old_pages != gc_heap.old_pages || young_pages != gc_heap.survivor_pages) {
    fputs("gc verify: the page counts are wrong\n", stderr);
    abort();
  }
}

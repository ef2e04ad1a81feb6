/* The pages that tracers copy into, and their leases on those that they copy from. */
#include "runtime/gc/copy.h"

#include <sched.h>

/* A page's `lease` is twice the number of leases that have ended, plus one while it is leased. */
enum { LEASE_HELD = 1, LEASES_OVER = 64, SPINS_BEFORE_YIELD = 4096 };

void gc_settle_destination(struct gc_tracer *tracer, bool is_young) {
  struct gc_destination *const into = &tracer->into[is_young];
  if (into->cursor == into->counted)
    return;
  struct gc_page *const page = gc_page_of((gc_word)into->counted);
  page->live = page->used = (gc_word)into->cursor - gc_page_start(page);
  page->has_starts = false;
  tracer->tally.copied[is_young] += into->cursor - into->counted;
  into->counted = into->cursor;
}

void gc_open_destination(struct gc_tracer *tracer, bool is_young) {
  gc_settle_destination(tracer, is_young);
  struct gc_page *const page = gc_pages_take(1, is_young ? GC_SPACE_SURVIVOR : GC_SPACE_OLD, false);
  if (!page)
    gc_out_of_memory();
  if (is_young)
    gc_page_push(&tracer->survivor_pages, page);
  else
    tracer->old_pages++;
  char *const start = (char *)gc_page_start(page);
  tracer->into[is_young] = (struct gc_destination){start, start + GC_PAGE_BYTES, start};
}

void gc_end_lease(struct gc_tracer *tracer) {
  if (tracer->has_lease) {
    atomic_uchar *const lease = &gc_page_of(tracer->leased_page << GC_PAGE_SHIFT)->lease;
    atomic_store_explicit(lease, *lease + 1, memory_order_release);
  }
  tracer->has_lease = false;
  tracer->leased_page = 0;
}

void gc_lease(struct gc_tracer *tracer, const gc_word *object) {
  atomic_uchar *const lease = &gc_page_of((gc_word)object)->lease;
  gc_end_lease(tracer);
  tracer->leased_page = (gc_word)object >> GC_PAGE_SHIFT;
  for (unsigned tries = 0;; tries++) {
    unsigned char seen = *lease;
    if (seen == LEASES_OVER)
      return;
    if (!(seen & LEASE_HELD) &&
        atomic_compare_exchange_strong(lease, &seen, tries == 0 ? seen + 1 : LEASES_OVER)) {
      tracer->has_lease = tries == 0;
      return;
    }
    if (tries > SPINS_BEFORE_YIELD)
      sched_yield();
  }
}

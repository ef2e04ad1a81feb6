/* Objects that never move. They are old from the start, and are allocated in the holes that the
 * last full collection left, in one pass. Their pages always have a `starts` bitmap. */
#include "runtime/gc/collector.h"

#include <string.h>

/* Larger requests take fresh memory, since they would pass over most holes. */
enum { HOLE_FILLER_BYTES = 256 };

struct hole {
  gc_word start, end;
};

struct fixed_space {
  struct hole fresh, reused;
  struct gc_page *searched; /* the page that has `reused` */
  struct gc_page *unsearched;
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER; /* never held at a safepoint */
static struct fixed_space plain, unions;
static atomic_bool has_unions;

static struct fixed_space *state_of(enum gc_space space) {
  return space == GC_SPACE_UNION ? &unions : &plain;
}

bool gc_has_unions(void) { return has_unions; }
void gc_fixed_forget(void) { plain = unions = (struct fixed_space){0}; }

void gc_fixed_offer(struct gc_page *page) {
  if (!page->is_large && page->live < GC_PAGE_BYTES)
    gc_page_push(&state_of(page->space)->unsearched, page);
}

/* Moves on to the next gap between objects, which may be empty. */
static bool next_hole(struct fixed_space *state) {
  gc_word start = state->reused.end;
  if (state->searched && start < gc_page_start(state->searched) + GC_PAGE_BYTES)
    start += gc_object_bytes(*(gc_word *)start);
  else if ((state->searched = gc_page_pop(&state->unsearched)))
    start = gc_page_start(state->searched);
  else
    return false;
  const gc_word object = (gc_word)gc_object_from(state->searched, start);
  state->reused =
      (struct hole){start, object ? object : gc_page_start(state->searched) + GC_PAGE_BYTES};
  return true;
}

static bool fits(struct hole hole, size_t bytes) { return bytes <= hole.end - hole.start; }

static gc_word *take(struct fixed_space *state, size_t bytes) {
  while (bytes <= HOLE_FILLER_BYTES && !fits(state->reused, bytes) && next_hole(state)) {
  }
  struct hole *const hole = fits(state->reused, bytes) ? &state->reused : &state->fresh;
  if (!fits(*hole, bytes))
    return NULL;
  gc_bitmap_set(gc_range.starts, hole->start);
  hole->start += bytes;
  return (gc_word *)(hole->start - bytes);
}

static gc_word *allocate_small(enum gc_space space, size_t bytes) {
  struct fixed_space *const state = state_of(space);
  if (gc_heap.old_bytes % GC_PAGE_BYTES + bytes >= GC_PAGE_BYTES)
    gc_make_room(1); /* filling holes must lead to a collection too */
  gc_lock_briefly(&mutex);
  gc_word *object = take(state, bytes);
  if (!object) {
    pthread_mutex_unlock(&mutex);
    struct gc_page *const page = gc_obtain_pages(1, space, false);
    gc_heap.old_pages++;
    gc_page_build_starts(page);
    gc_lock_briefly(&mutex);
    state->fresh = (struct hole){gc_page_start(page), gc_page_start(page) + GC_PAGE_BYTES};
    object = take(state, bytes);
  }
  pthread_mutex_unlock(&mutex);
  return object;
}

gc_word *gc_allocate_in(enum gc_space space, gc_word preamble, size_t bytes) {
  struct gc_thread *const self = gc_attached_self();
  gc_apply_stress();
  if (space == GC_SPACE_UNION && !has_unions)
    has_unions = true;
  gc_word *object;
  if (bytes > GC_LARGE_BYTES) {
    object = (gc_word *)gc_page_start(gc_obtain_pages(gc_pages_for(bytes), space, true));
    gc_heap.old_pages += gc_pages_for(bytes);
  } else {
    object = allocate_small(space, bytes);
  }
  gc_heap.old_bytes += bytes;
  self->bytes_allocated += bytes;
  memset(object, 0, bytes);
  object[0] = preamble;
  return object;
}

gc_word *gc_allocate_fixed(gc_word preamble, size_t bytes) {
  return gc_allocate_in(GC_SPACE_FIXED, preamble, bytes);
}

bool gc_is_fixed(gc_word reference) {
  return gc_in_range(reference) && gc_page_is_fixed(gc_page_of(reference));
}

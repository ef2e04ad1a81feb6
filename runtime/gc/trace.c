/* The inner loop of every collection: reach an object, copy or mark it, and correct the slot.
 *
 * Two tracers may reach an object at once. Each copies it, and the one whose compare-and-swap puts
 * the forwarding word in place has won; the other takes its copy back. The loop is compiled twice,
 * so that a tracer without company uses no atomic operation.
 */
#include "runtime/gc/trace.h"

#include <stdlib.h>
#include <string.h>

enum {
  BATCH_OBJECTS = 512,
  CHUNK_WORDS = 256,    /* longer runs of slots are halved, so that they can be shared */
  STACK_ENTRIES = 4096, /* at first, and at most for a bounded tracer */
  SPLICE_STEPS = 16,    /* along a chain of placeholders, so that a long one is not quadratic */
  INLINE_COPY_BYTES = 256,
};

static const struct gc_work no_work = {NULL, 0};

/* Two tracers may correct a slot that was remembered twice, or read a placeholder's result while
 * it is corrected. They agree on the value; these keep that defined, and cost nothing on x86. */
static GC_ALWAYS_INLINE gc_word load(const gc_word *slot) {
  return __atomic_load_n(slot, __ATOMIC_ACQUIRE);
}

static GC_ALWAYS_INLINE void store(gc_word *slot, gc_word word) {
  __atomic_store_n(slot, word, __ATOMIC_RELEASE);
}

static GC_ALWAYS_INLINE unsigned fate_of(gc_word address) {
  return gc_range.fates[address >> GC_PAGE_SHIFT];
}

/* ---- The stack ---- */

static void resize_stack(struct gc_tracer *tracer, size_t entries) {
  const size_t depth = tracer->top - tracer->bottom;
  if (depth > 0)
    memmove(tracer->stack, tracer->bottom, depth * sizeof *tracer->stack);
  struct gc_work *const stack = realloc(tracer->stack, entries * sizeof *stack);
  if (!stack)
    gc_out_of_memory();
  tracer->stack = tracer->bottom = stack;
  tracer->top = stack + depth;
  tracer->limit = stack + entries;
}

void gc_tracer_reset_stack(struct gc_tracer *tracer) {
  if (tracer->limit - tracer->stack > STACK_ENTRIES)
    resize_stack(tracer, STACK_ENTRIES);
  tracer->top = tracer->bottom = tracer->stack;
}

void gc_push_slowly(struct gc_tracer *tracer, struct gc_work work) {
  if (tracer->is_bounded && tracer->stack) {
    gc_mark_by_reversal(tracer, work);
    return;
  }
  resize_stack(tracer, gc_max(STACK_ENTRIES, 2 * (size_t)(tracer->top - tracer->bottom)));
  *tracer->top++ = work;
}

static GC_ALWAYS_INLINE void push_any(struct gc_tracer *tracer, struct gc_work work) {
  if (work.count != 0)
    gc_push(tracer, work);
}

static GC_ALWAYS_INLINE struct gc_work work_for(gc_word *object, gc_word first) {
  if (!gc_is_preamble(first))
    return gc_in_range(first) ? (struct gc_work){object, 2} : (struct gc_work){object + 1, 1};
  if (GC_LIKELY(gc_preamble_layout(first) == GC_LAYOUT_WORDS))
    return (struct gc_work){object + 1, gc_preamble_length(first)};
  return gc_preamble_layout(first) <= GC_LAYOUT_QUADS ? no_work : (struct gc_work){object, ~0};
}

/* ---- Copying ---- */

static void settle_destination(struct gc_tracer *tracer, bool is_young) {
  struct gc_destination *const into = &tracer->into[is_young];
  if (into->cursor == into->counted)
    return;
  struct gc_page *const page = gc_page_of((gc_word)into->counted);
  page->live = page->used = (gc_word)into->cursor - gc_page_start(page);
  page->has_starts = false;
  tracer->tally.copied[is_young] += into->cursor - into->counted;
  into->counted = into->cursor;
}

static __attribute__((noinline)) void open_destination(struct gc_tracer *tracer, bool is_young) {
  settle_destination(tracer, is_young);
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

static GC_ALWAYS_INLINE void copy_object(gc_word *copy, const gc_word *object, gc_word first,
                                         size_t bytes) {
  copy[0] = first;
  copy[1] = object[1];
  if (GC_UNLIKELY(bytes > INLINE_COPY_BYTES)) {
    memcpy(copy + 2, object + 2, bytes - GC_ALIGNMENT);
    return;
  }
  for (size_t at = GC_ALIGNMENT; at < bytes; at += GC_ALIGNMENT) {
    memcpy((char *)copy + at, (const char *)object + at, GC_ALIGNMENT);
    __asm__("" : "+r"(at)); /* or the compiler makes this loop a call, which is slower */
  }
}

/* `first` is the object's first word as last seen. Returns NULL if another tracer has won, and then
 * `first` is its forwarding word. */
static GC_ALWAYS_INLINE gc_word *copy_and_claim(struct gc_tracer *tracer, gc_word *object,
                                                gc_word *first, size_t bytes, bool is_young,
                                                bool has_company) {
  struct gc_destination *const into = &tracer->into[is_young];
  if (GC_UNLIKELY((gc_word)into->cursor + bytes > (gc_word)into->limit))
    open_destination(tracer, is_young);
  gc_word *const copy = (gc_word *)into->cursor;
  const gc_word forwarding = (gc_word)copy + GC_TAG_FORWARDED;
  copy_object(copy, object, *first, bytes);
  if (!has_company)
    object[0] = forwarding;
  else if (!__atomic_compare_exchange_n(object, first, forwarding, false, __ATOMIC_ACQ_REL,
                                        __ATOMIC_ACQUIRE))
    return NULL;
  into->cursor = (char *)copy + bytes;
  return copy;
}

/* Changes `word` to refer to the copy. Before tracing, each collected page's entry in the table of
 * young pages is set to what its survivors will be. */
static GC_ALWAYS_INLINE struct gc_work evacuate(struct gc_tracer *tracer, gc_word *word,
                                                bool is_young, bool has_company) {
  gc_word *const object = gc_address(*word);
  gc_word first = load(object);
  gc_word *const copy =
      gc_is_forwarded(first)
          ? NULL
          : copy_and_claim(tracer, object, &first, gc_object_bytes(first), is_young, has_company);
  *word = (copy ? (gc_word)copy : first - GC_TAG_FORWARDED) + (*word & GC_TAG_MASK);
  return copy ? work_for(copy, first) : no_work;
}

/* ---- Marking ---- */

static void settle_marked(struct gc_tracer *tracer) {
  if (tracer->marked_bytes > 0) {
    /* A large object's size may not fit, and its page needs only to know that it lives. */
    uint32_t *const live = &gc_page_of(tracer->marked_page << GC_PAGE_SHIFT)->live;
    const uint32_t bytes = gc_min(tracer->marked_bytes, GC_PAGE_BYTES);
    if (tracer->has_company)
      __atomic_fetch_add(live, bytes, __ATOMIC_RELAXED);
    else
      *live += bytes;
  }
  tracer->marked_bytes = 0;
}

static GC_ALWAYS_INLINE bool claim_mark(gc_word address, bool has_company) {
  uint64_t *const word = gc_bitmap_word(gc_range.marks, address);
  const uint64_t bit = gc_bitmap_bit(address), bits = __atomic_load_n(word, __ATOMIC_RELAXED);
  if (bits & bit)
    return false;
  if (has_company)
    return !(__atomic_fetch_or(word, bit, __ATOMIC_RELAXED) & bit);
  *word = bits | bit;
  return true;
}

static GC_ALWAYS_INLINE void count_marked(struct gc_tracer *tracer, gc_word address, size_t bytes) {
  if (GC_UNLIKELY(address >> GC_PAGE_SHIFT != tracer->marked_page)) {
    settle_marked(tracer);
    tracer->marked_page = address >> GC_PAGE_SHIFT;
  }
  tracer->marked_bytes += bytes;
}

static GC_ALWAYS_INLINE struct gc_work mark(struct gc_tracer *tracer, gc_word word,
                                            bool has_company) {
  if (!claim_mark(word, has_company))
    return no_work;
  gc_word *const object = gc_address(word);
  const gc_word first = load(object);
  count_marked(tracer, word, gc_object_bytes(first));
  return work_for(object, first);
}

bool gc_mark(struct gc_tracer *tracer, gc_word *object) {
  if (!claim_mark((gc_word)object, tracer->has_company))
    return false;
  count_marked(tracer, (gc_word)object, gc_object_bytes(load(object)));
  if (fate_of((gc_word)object) & GC_FATE_WATCHED)
    gc_words_push(&tracer->woken, (gc_word)object);
  return true;
}

void gc_keep(struct gc_tracer *tracer, gc_word *object) {
  if (gc_mark(tracer, object))
    push_any(tracer, work_for(object, load(object)));
}

gc_word *gc_pinned_target(gc_word word) {
  if (!gc_in_range(word) || fate_of(word) == GC_FATE_NONE)
    return NULL;
  const struct gc_page *const page = gc_head_page_of(word);
  if (!page->has_pins)
    return NULL;
  gc_word *const object =
      page->is_large ? (gc_word *)gc_page_start(page) : gc_bitmap_previous(gc_range.pins, word);
  return object && word - (gc_word)object < gc_object_bytes(load(object)) ? object : NULL;
}

bool gc_is_reached(gc_word word) {
  if (!gc_in_range(word) || !gc_is_reference(word))
    return true;
  const unsigned fate = fate_of(word) & ~GC_FATE_WATCHED;
  return fate == GC_FATE_NONE || gc_is_forwarded(load(gc_address(word))) ||
         (fate != GC_FATE_EVACUATE && gc_bitmap_test(gc_range.marks, word));
}

void gc_tracer_settle(struct gc_tracer *tracer, bool let_go) {
  settle_marked(tracer);
  settle_destination(tracer, false);
  settle_destination(tracer, true);
  tracer->into[true] = (struct gc_destination){0};
  if (let_go)
    tracer->into[false] = (struct gc_destination){0};
}

/* ---- One slot, in general ---- */

static bool is_placeholder(gc_word word) { return (word & 1) && gc_in_range(word); }

/* Copying leaves an object's second word intact, so this reads even a forwarded placeholder. */
static gc_word result_of(gc_word placeholder) { return load(gc_address(placeholder) + 1); }

void gc_splice(struct gc_tracer *tracer, gc_word *slot, enum gc_field_kind kind) {
  const gc_word original = load(slot);
  gc_word word = original;
  for (int step = 0; step < SPLICE_STEPS && is_placeholder(word); step++) {
    const gc_word result = result_of(word);
    const bool must_stay = is_placeholder(result)
                               ? result_of(result) == GC_OPEN
                               : kind == GC_FIELD_FUTURE_RAW && gc_is_reference(result);
    if (result == GC_OPEN || must_stay)
      break;
    word = result;
  }
  if (word != original) {
    store(slot, word);
    tracer->tally.spliced++;
  }
}

/* `word` is a reference into the range. Returns what it has become. */
static gc_word reach(struct gc_tracer *tracer, gc_word word) {
  const unsigned fate = fate_of(word) & ~GC_FATE_WATCHED;
  if (fate == GC_FATE_NONE)
    return word;
  if (fate == GC_FATE_STAY || (fate == GC_FATE_PINNED && gc_bitmap_test(gc_range.pins, word))) {
    gc_keep(tracer, gc_address(word));
    return word;
  }
  if ((fate_of(word) & GC_FATE_WATCHED) && !gc_is_forwarded(load(gc_address(word))))
    gc_words_push(&tracer->woken, (gc_word)gc_address(word));
  push_any(tracer, evacuate(tracer, &word, gc_is_young(word), tracer->has_company));
  return word;
}

/* Returns whether the slot now refers to a young object. */
static bool trace_exact(struct gc_tracer *tracer, gc_word *slot, enum gc_field_kind kind) {
  gc_word word = load(slot);
  if (!gc_refers(word, kind) || fate_of(word) == GC_FATE_NONE)
    return false;
  if (word & GC_TAG_PLACEHOLDER) {
    gc_splice(tracer, slot, kind);
    word = load(slot);
    if (!gc_refers(word, kind))
      return false;
  }
  word = reach(tracer, word);
  store(slot, word);
  return gc_is_young(word);
}

static bool trace_maybe(struct gc_tracer *tracer, const gc_word *slot) {
  gc_word *const object = gc_pinned_target(load(slot));
  if (object)
    gc_keep(tracer, object);
  return object && gc_is_young((gc_word)object);
}

static __attribute__((noinline)) void trace_field(struct gc_tracer *tracer, gc_word *slot,
                                                  enum gc_field_kind kind) {
  const bool is_young =
      kind == GC_FIELD_MAYBE ? trace_maybe(tracer, slot) : trace_exact(tracer, slot, kind);
  if (is_young && !gc_is_young((gc_word)slot))
    gc_words_push(&tracer->remembered, (gc_word)slot + kind);
}

void gc_trace_remembered(struct gc_tracer *tracer, gc_word entry) {
  trace_field(tracer, gc_entry_slot(entry), gc_entry_kind(entry));
}

void gc_trace_slot(struct gc_tracer *tracer, gc_word *slot) {
  if (GC_UNLIKELY(tracer->redirect))
    tracer->redirect(slot);
  else
    trace_exact(tracer, slot, GC_FIELD_VALUE);
}

/* ---- One slot, quickly ---- */

/* `word` is the slot's content and refers into the range. Returns the work on its object, if this
 * is the first time that it is reached. */
static GC_ALWAYS_INLINE struct gc_work trace_reference(struct gc_tracer *tracer, gc_word *slot,
                                                       gc_word word, enum gc_field_kind kind,
                                                       bool has_company) {
  const unsigned fate = fate_of(word);
  if (fate == GC_FATE_NONE)
    return no_work;
  if (GC_UNLIKELY(fate > GC_FATE_STAY || (word & GC_TAG_PLACEHOLDER))) {
    trace_field(tracer, slot, kind);
    return no_work;
  }
  const bool is_young = gc_is_young(word);
  if (is_young && GC_UNLIKELY(!gc_is_young((gc_word)slot)))
    gc_words_push(&tracer->remembered, (gc_word)slot + kind);
  if (fate == GC_FATE_STAY)
    return mark(tracer, word, has_company);
  const struct gc_work work = evacuate(tracer, &word, is_young, has_company);
  store(slot, word);
  return work;
}

/* ---- Objects that are not plain runs of values ---- */

static void trace_ephemeron(struct gc_tracer *tracer, gc_word *object) {
  const size_t length = gc_preamble_length(object[0]);
  if (length > 0 && !gc_is_reached(load(object + 1)))
    gc_words_push(&tracer->ephemerons, (gc_word)object);
  else
    push_any(tracer, (struct gc_work){object + 1, length});
}

static void trace_described(struct gc_tracer *tracer, gc_word *object, size_t element) {
  const struct gc_descriptor *const descriptor = gc_preamble_descriptor(object[0]);
  if (descriptor->field_count == 0)
    return;
  const size_t count = gc_struct_count(object[0]);
  const size_t end = gc_min(count, element + 1 + CHUNK_WORDS / descriptor->field_count);
  if (end < count)
    gc_push(tracer, (struct gc_work){object, ~end});
  for (; element < end; element++) {
    gc_word *const words = object + 1 + element * descriptor->words;
    for (size_t i = 0; i < descriptor->field_count; i++) {
      const struct gc_field field = descriptor->fields[i];
      if (gc_in_range(load(words + field.word)))
        trace_field(tracer, words + field.word, field.kind);
    }
  }
}

/* Returns the work on the last field's object, to save pushing it. */
static GC_ALWAYS_INLINE struct gc_work trace_small_struct(struct gc_tracer *tracer, gc_word *object,
                                                          enum gc_field_kind kind,
                                                          bool has_company) {
  struct gc_work next = no_work;
  for (gc_word bits = gc_small_struct_bitmap(object[0]); bits; bits &= bits - 1) {
    gc_word *const slot = object + 1 + __builtin_ctzl(bits);
    const gc_word word = load(slot);
    if (gc_refers(word, kind)) {
      push_any(tracer, next);
      next = trace_reference(tracer, slot, word, kind, has_company);
    }
  }
  return next;
}

static GC_ALWAYS_INLINE struct gc_work trace_object(struct gc_tracer *tracer, struct gc_work work,
                                                    bool has_company) {
  switch (gc_preamble_layout(work.start[0])) {
  case GC_LAYOUT_POINTER_STRUCT:
    return trace_small_struct(tracer, work.start, GC_FIELD_POINTER, has_company);
  case GC_LAYOUT_VALUE_STRUCT:
    return trace_small_struct(tracer, work.start, GC_FIELD_VALUE, has_company);
  case GC_LAYOUT_EPHEMERON: trace_ephemeron(tracer, work.start); return no_work;
  default: trace_described(tracer, work.start, ~work.count); return no_work;
  }
}

/* ---- Pairs, which are most of a Scheme heap ---- */

/* Returns where the pair is now, if this is the first time that it is reached. */
static GC_ALWAYS_INLINE gc_word *reach_pair(struct gc_tracer *tracer, gc_word *slot, gc_word word,
                                            enum gc_fate fate, bool is_young, bool has_company) {
  gc_word *const pair = (gc_word *)(word - GC_TAG_PAIR);
  if (fate == GC_FATE_STAY) {
    if (!claim_mark(word, has_company))
      return NULL;
    count_marked(tracer, word, GC_PAIR_BYTES);
    return pair;
  }
  gc_word first = load(pair);
  gc_word *const copy = gc_is_forwarded(first) ? NULL
                                               : copy_and_claim(tracer, pair, &first, GC_PAIR_BYTES,
                                                                is_young, has_company);
  store(slot, (copy ? (gc_word)copy : first - GC_TAG_FORWARDED) + GC_TAG_PAIR);
  return copy;
}

/* Goes on from `slot` for as long as it meets pairs that are treated alike, taking single slots
 * from the stack when it runs out. Returns the slot at which it stopped, if any. */
static GC_ALWAYS_INLINE gc_word *trace_pairs(struct gc_tracer *tracer, gc_word *slot, int *budget,
                                             enum gc_fate fate, bool is_young, bool has_company) {
  const gc_word base = gc_range.base, bytes = gc_range.bytes;
  const uint8_t *const fates = gc_range.fates, *const young = gc_range.young;
  for (gc_word word = load(slot); --*budget > 0; word = load(slot)) {
    const size_t page = word >> GC_PAGE_SHIFT;
    if ((word & GC_TAG_MASK) != GC_TAG_PAIR || word - base >= bytes || fates[page] != fate ||
        young[page] != is_young || (is_young && !young[(gc_word)slot >> GC_PAGE_SHIFT]))
      break;
    gc_word *const pair = reach_pair(tracer, slot, word, fate, is_young, has_company);
    if (pair && load(pair) - base < bytes) {
      slot = pair;
      if (load(pair + 1) - base < bytes)
        gc_push(tracer, (struct gc_work){pair + 1, 1});
    } else if (pair && load(pair + 1) - base < bytes) {
      slot = pair + 1;
    } else if (tracer->top > tracer->bottom && tracer->top[-1].count == 1) {
      slot = (--tracer->top)->start;
    } else {
      return NULL;
    }
  }
  return slot;
}

static GC_ALWAYS_INLINE gc_word *trace_any_pairs(struct gc_tracer *tracer, gc_word *slot,
                                                 int *budget, bool has_company) {
  const gc_word word = load(slot);
  if ((word & GC_TAG_MASK) != GC_TAG_PAIR || !gc_in_range(word))
    return slot;
  if (fate_of(word) == GC_FATE_STAY)
    return trace_pairs(tracer, slot, budget, GC_FATE_STAY, false, has_company);
  return gc_is_young(word)
             ? trace_pairs(tracer, slot, budget, GC_FATE_EVACUATE, true, has_company)
             : trace_pairs(tracer, slot, budget, GC_FATE_EVACUATE, false, has_company);
}

/* ---- The loop ---- */

/* Traces slots until one leads to a new object, and returns the work on that. What is left of the
 * run is pushed only if it holds a reference, so following a list takes no stack. */
static GC_ALWAYS_INLINE struct gc_work trace_values(struct gc_tracer *tracer, struct gc_work work,
                                                    bool has_company) {
  gc_word *const end = work.start + work.count;
  for (gc_word *slot = work.start; slot < end; slot++) {
    const gc_word word = load(slot);
    if (!gc_refers(word, GC_FIELD_VALUE))
      continue;
    const struct gc_work next = trace_reference(tracer, slot, word, GC_FIELD_VALUE, has_company);
    if (next.count == 0)
      continue;
    while (++slot < end)
      if (gc_in_range(load(slot))) {
        __builtin_prefetch((const char *)load(slot));
        gc_push(tracer, (struct gc_work){slot, end - slot});
        break;
      }
    return next;
  }
  return no_work;
}

static GC_ALWAYS_INLINE bool trace_batch(struct gc_tracer *tracer, bool has_company) {
  struct gc_work work = no_work;
  for (int budget = BATCH_OBJECTS; budget > 0; budget--) {
    if (work.count == 0) {
      if (tracer->top == tracer->bottom)
        return false;
      work = *--tracer->top;
    }
    if (work.count == 1 &&
        !(work.start = trace_any_pairs(tracer, work.start, &budget, has_company))) {
      work = no_work;
    } else if (GC_LIKELY((size_t)work.count <= CHUNK_WORDS)) {
      work = trace_values(tracer, work, has_company);
    } else if (work.count < 0) {
      work = trace_object(tracer, work, has_company);
    } else {
      const ptrdiff_t half = work.count / 2;
      gc_push(tracer, (struct gc_work){work.start + half, work.count - half});
      work.count = half;
    }
  }
  push_any(tracer, work);
  return true;
}

bool gc_trace_batch(struct gc_tracer *tracer) {
  tracer->tally.batches++;
  return tracer->has_company ? trace_batch(tracer, true) : trace_batch(tracer, false);
}

/* The inner loop of every collection: reach an object, copy or mark it, and correct the slot.
 * It is compiled twice, so that a tracer without company uses no atomic operation.
 */
#include "runtime/gc/copy.h"
#include "runtime/gc/mark.h"

#include <stdlib.h>
#include <string.h>

enum {
  BATCH_OBJECTS = 512,
  CHUNK_WORDS = 256,    /* longer runs of slots are halved, so that they can be shared */
  STACK_ENTRIES = 4096, /* at first, and at most for a bounded tracer */
  SPLICE_STEPS = 16,    /* along a chain of placeholders, so that a long one is not quadratic */
};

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

void gc_tracer_settle(struct gc_tracer *tracer, bool let_go) {
  gc_settle_marked(tracer);
  gc_settle_destination(tracer, false);
  gc_settle_destination(tracer, true);
  tracer->into[true] = (struct gc_destination){0};
  if (let_go)
    tracer->into[false] = (struct gc_destination){0};
}

/* ---- One slot, in general ---- */

static bool is_placeholder(gc_word word) { return (word & 1) && gc_in_range(word); }

/* Copying leaves an object's second word intact, so this reads even a forwarded placeholder. */
static gc_word result_of(gc_word placeholder) { return gc_load(gc_address(placeholder) + 1); }

void gc_splice(struct gc_tracer *tracer, gc_word *slot, enum gc_field_kind kind) {
  const gc_word original = gc_load(slot);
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
    gc_update(slot, word);
    tracer->tally.spliced++;
  }
}

/* `word` is a reference into the range. Returns what it has become. */
static gc_word reach(struct gc_tracer *tracer, gc_word word) {
  const unsigned fate = gc_fate_of(word) & ~GC_FATE_WATCHED;
  if (fate == GC_FATE_NONE)
    return word;
  if (fate == GC_FATE_STAY || (fate == GC_FATE_PINNED && gc_bitmap_test(gc_range.pins, word))) {
    gc_keep(tracer, gc_address(word));
    return word;
  }
  if ((gc_fate_of(word) & GC_FATE_WATCHED) && !gc_is_forwarded(gc_load(gc_address(word))))
    gc_words_push(&tracer->woken, (gc_word)gc_address(word));
  gc_push_any(tracer, gc_evacuate(tracer, &word, gc_is_young(word), tracer->has_company));
  return word;
}

/* Returns whether the slot now refers to a young object. */
static bool trace_exact(struct gc_tracer *tracer, gc_word *slot, enum gc_field_kind kind) {
  gc_word word = gc_load(slot);
  if (!gc_refers(word, kind) || gc_fate_of(word) == GC_FATE_NONE)
    return false;
  if (word & GC_TAG_PLACEHOLDER) {
    gc_splice(tracer, slot, kind);
    word = gc_load(slot);
    if (!gc_refers(word, kind))
      return false;
  }
  word = reach(tracer, word);
  gc_update(slot, word);
  return gc_is_young(word);
}

static bool trace_maybe(struct gc_tracer *tracer, const gc_word *slot) {
  gc_word *const object = gc_pinned_target(gc_load(slot));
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
  const unsigned fate = gc_fate_of(word);
  if (fate == GC_FATE_NONE)
    return GC_NO_WORK;
  if (GC_UNLIKELY(fate > GC_FATE_STAY || (word & GC_TAG_PLACEHOLDER))) {
    trace_field(tracer, slot, kind);
    return GC_NO_WORK;
  }
  const bool is_young = gc_is_young(word);
  if (is_young && GC_UNLIKELY(!gc_is_young((gc_word)slot)))
    gc_words_push(&tracer->remembered, (gc_word)slot + kind);
  if (fate == GC_FATE_STAY)
    return gc_mark_reference(tracer, word, has_company);
  const struct gc_work work = gc_evacuate(tracer, &word, is_young, has_company);
  gc_update(slot, word);
  return work;
}

/* ---- Objects that are not plain runs of values ---- */

static void trace_ephemeron(struct gc_tracer *tracer, gc_word *object) {
  const size_t length = gc_preamble_length(object[0]);
  if (length > 0 && !gc_is_reached(gc_load(object + 1)))
    gc_words_push(&tracer->ephemerons, (gc_word)object);
  else
    gc_push_any(tracer, (struct gc_work){object + 1, length});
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
      if (gc_in_range(gc_load(words + field.word)))
        trace_field(tracer, words + field.word, field.kind);
    }
  }
}

/* Returns the work on the last field's object, to save pushing it. */
static GC_ALWAYS_INLINE struct gc_work trace_small_struct(struct gc_tracer *tracer, gc_word *object,
                                                          enum gc_field_kind kind,
                                                          bool has_company) {
  struct gc_work next = GC_NO_WORK;
  for (gc_word bits = gc_small_struct_bitmap(object[0]); bits; bits &= bits - 1) {
    gc_word *const slot = object + 1 + __builtin_ctzl(bits);
    const gc_word word = gc_load(slot);
    if (gc_refers(word, kind)) {
      gc_push_any(tracer, next);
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
  case GC_LAYOUT_EPHEMERON: trace_ephemeron(tracer, work.start); return GC_NO_WORK;
  default: trace_described(tracer, work.start, ~work.count); return GC_NO_WORK;
  }
}

/* ---- Pairs, which are most of a Scheme heap ---- */

/* Returns where the pair is now, if this is the first time that it is reached. */
static GC_ALWAYS_INLINE gc_word *reach_pair(struct gc_tracer *tracer, gc_word *slot, gc_word word,
                                            gc_word first, enum gc_fate fate, bool is_young,
                                            bool has_company) {
  gc_word *const pair = (gc_word *)(word - GC_TAG_PAIR);
  if (fate == GC_FATE_STAY) {
    if (!gc_claim_mark_loosely(tracer, word, has_company))
      return NULL;
    gc_count_marked(tracer, word, GC_PAIR_BYTES);
    return pair;
  }
  gc_word *const copy =
      gc_is_forwarded(first)
          ? NULL
          : gc_copy_and_claim(tracer, pair, &first, GC_PAIR_BYTES, is_young, has_company);
  gc_update(slot, (copy ? (gc_word)copy : first - GC_TAG_FORWARDED) + GC_TAG_PAIR);
  return copy;
}

/* Goes on from `slot` for as long as it meets pairs that are treated alike, taking single slots
 * from the stack when it runs out. Returns the slot at which it stopped, if any. */
static GC_ALWAYS_INLINE gc_word *trace_pairs(struct gc_tracer *tracer, gc_word *slot, int *budget,
                                             enum gc_fate fate, bool is_young, bool has_company) {
  const gc_word base = gc_range.base, bytes = gc_range.bytes;
  const uint8_t *const fates = gc_range.fates, *const young = gc_range.young;
  for (gc_word word = gc_load(slot); --*budget > 0;) {
    const size_t page = word >> GC_PAGE_SHIFT;
    if ((word & GC_TAG_MASK) != GC_TAG_PAIR || word - base >= bytes || fates[page] != fate ||
        young[page] != is_young || (is_young && !young[(gc_word)slot >> GC_PAGE_SHIFT]))
      break;
    /* Reading these from the copy would put a store and a load between one pair and the next. */
    const gc_word *const original = (gc_word *)(word - GC_TAG_PAIR);
    const gc_word first = gc_load(original), second = gc_load(original + 1);
    gc_prefetch_around(original);
    gc_word *const pair = reach_pair(tracer, slot, word, first, fate, is_young, has_company);
    if (pair && first - base < bytes) {
      if (second - base < bytes)
        gc_push(tracer, (struct gc_work){pair + 1, 1});
      slot = pair;
      word = first;
    } else if (pair && second - base < bytes) {
      slot = pair + 1;
      word = second;
    } else if (tracer->top > tracer->bottom && tracer->top[-1].count == 1) {
      slot = (--tracer->top)->start;
      word = gc_load(slot);
    } else {
      return NULL;
    }
  }
  return slot;
}

static GC_ALWAYS_INLINE gc_word *trace_any_pairs(struct gc_tracer *tracer, gc_word *slot,
                                                 int *budget, bool has_company) {
  const gc_word word = gc_load(slot);
  if ((word & GC_TAG_MASK) != GC_TAG_PAIR || !gc_in_range(word))
    return slot;
  if (gc_fate_of(word) == GC_FATE_STAY)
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
    const gc_word word = gc_load(slot);
    if (!gc_refers(word, GC_FIELD_VALUE))
      continue;
    const struct gc_work next = trace_reference(tracer, slot, word, GC_FIELD_VALUE, has_company);
    if (next.count == 0)
      continue;
    while (++slot < end)
      if (gc_in_range(gc_load(slot))) {
        __builtin_prefetch((const char *)gc_load(slot));
        gc_push(tracer, (struct gc_work){slot, end - slot});
        break;
      }
    return next;
  }
  return GC_NO_WORK;
}

static GC_ALWAYS_INLINE bool trace_batch(struct gc_tracer *tracer, bool has_company) {
  struct gc_work work = GC_NO_WORK;
  for (int budget = BATCH_OBJECTS; budget > 0; budget--) {
    if (work.count == 0) {
      if (tracer->top == tracer->bottom)
        return false;
      work = *--tracer->top;
    }
    if (work.count == 1 &&
        !(work.start = trace_any_pairs(tracer, work.start, &budget, has_company))) {
      work = GC_NO_WORK;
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
  gc_push_any(tracer, work);
  return true;
}

bool gc_trace_batch(struct gc_tracer *tracer) {
  tracer->tally.batches++;
  if (!tracer->has_company)
    return trace_batch(tracer, false);
  const bool has_more = trace_batch(tracer, true);
  gc_publish_marks(tracer);
  gc_end_lease(tracer);
  return has_more;
}

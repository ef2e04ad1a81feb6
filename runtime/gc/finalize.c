/* Finalization. A collection only moves the entries of unreachable objects to the ready list; their
 * callbacks run after it. Entries of old objects are kept apart, and cost minor collections
 * nothing. All three lists are guarded by gc_roots_mutex. */
#include "runtime/gc/collector.h"

struct finalizer {
  gc_word object, token;
  void (*deliver)(gc_word object, gc_word token); /* one of these two is NULL */
  void (*release)(gc_word object);
};

struct finalizers {
  struct finalizer *items;
  size_t count, capacity;
};

static struct finalizers young, old, ready;

static void append(struct finalizers *list, struct finalizer finalizer) {
  if (list->count == list->capacity)
    list->items = gc_grow(list->items, &list->capacity, sizeof finalizer);
  list->items[list->count++] = finalizer;
}

static void add(struct finalizer finalizer) {
  pthread_mutex_lock(&gc_roots_mutex);
  append(&young, finalizer);
  pthread_mutex_unlock(&gc_roots_mutex);
}

void gc_release_with(gc_word object, void (*release)(gc_word object)) {
  add((struct finalizer){.object = object, .release = release});
}

void gc_finalize_with(gc_word object, gc_word token,
                      void (*deliver)(gc_word object, gc_word token)) {
  add((struct finalizer){.object = object, .token = token, .deliver = deliver});
}

/* ---- In a collection, which looks only at `young`; a full one first moves `old` there ---- */

void gc_trace_finalizer_roots(struct gc_tracer *tracer) {
  while (gc_cycle.kind != GC_MINOR && old.count > 0)
    append(&young, old.items[--old.count]);
  for (size_t i = 0; i < young.count; i++)
    gc_trace_slot(tracer, &young.items[i].token);
  for (size_t i = 0; i < ready.count; i++) {
    gc_trace_slot(tracer, &ready.items[i].object);
    gc_trace_slot(tracer, &ready.items[i].token);
  }
}

/* All are chosen before any is traced, so that objects which refer to each other go together. */
static bool revive(struct gc_tracer *tracer, bool releasable) {
  const size_t first = ready.count;
  size_t kept = 0;
  for (size_t i = 0; i < young.count; i++) {
    const struct finalizer finalizer = young.items[i];
    if ((finalizer.release != NULL) == releasable && !gc_is_reached(finalizer.object))
      append(&ready, finalizer);
    else
      young.items[kept++] = finalizer;
  }
  young.count = kept;
  for (size_t i = first; i < ready.count; i++)
    gc_trace_slot(tracer, &ready.items[i].object);
  return ready.count > first;
}

bool gc_revive_finalizable(struct gc_tracer *tracer) { return revive(tracer, false); }
bool gc_revive_releasable(struct gc_tracer *tracer) { return revive(tracer, true); }

static bool is_young_value(gc_word word) {
  return gc_refers(word, GC_FIELD_VALUE) && gc_is_young(word);
}

void gc_correct_finalizers(struct gc_tracer *tracer) {
  size_t kept = 0;
  for (size_t i = 0; i < young.count; i++) {
    struct finalizer finalizer = young.items[i];
    gc_trace_slot(tracer, &finalizer.object);
    if (is_young_value(finalizer.object) || is_young_value(finalizer.token))
      young.items[kept++] = finalizer;
    else
      append(&old, finalizer);
  }
  young.count = kept;
}

static void visit_list(struct finalizers *list, void (*visit)(gc_word *slot)) {
  for (size_t i = 0; i < list->count; i++) {
    visit(&list->items[i].object);
    visit(&list->items[i].token);
  }
}

void gc_each_finalizer_slot(void (*visit)(gc_word *slot)) {
  visit_list(&young, visit);
  visit_list(&old, visit);
  visit_list(&ready, visit);
}

/* ---- After it ---- */

static bool take_ready(struct finalizer *finalizer) {
  pthread_mutex_lock(&gc_roots_mutex);
  const bool found = ready.count > 0;
  if (found)
    *finalizer = ready.items[--ready.count];
  pthread_mutex_unlock(&gc_roots_mutex);
  return found;
}

void gc_run_finalizers(void) {
  if (gc_self->is_finalizing)
    return;
  gc_self->is_finalizing = true;
  for (struct finalizer finalizer; take_ready(&finalizer);) {
    if (finalizer.release)
      finalizer.release(finalizer.object);
    else
      finalizer.deliver(finalizer.object, finalizer.token);
  }
  gc_self->is_finalizing = false;
}

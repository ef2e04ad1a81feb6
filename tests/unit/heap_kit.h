/* For tests of the collector alone: objects, exact roots, and a heap of its own for each test.
 *
 * A stale word on the C stack can pin an object. So a test that expects one to move or die makes it
 * in a function that is not inlined, keeps addresses only in disguise, and collects through
 * `collect`, which first wipes the dead part of the stack. */
#ifndef MULT_TESTS_HEAP_KIT_H
#define MULT_TESTS_HEAP_KIT_H

#include "runtime/gc/descriptor.h"
#include "runtime/gc/heap.h"
#include "tests/unit/check.h"

#include <setjmp.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define APART static __attribute__((noinline, unused))

enum { ROOT_COUNT = 64, MEGABYTE = 1 << 20, TEST_TYPE = 1 };

/* Each thread's exact roots; it hands them over as its mutator's `owner`. */
struct roots {
  gc_word slots[ROOT_COUNT];
};

static struct roots main_roots;
static gc_word *const root = main_roots.slots;
static jmp_buf *on_exhaustion;

static inline gc_word number(size_t n) { return n << 3; }
static inline gc_word *field(gc_word object, size_t index) {
  return gc_address(object) + index + ((object & GC_TAG_MASK) != GC_TAG_PAIR);
}

static inline gc_word pair(gc_word first, gc_word rest) {
  gc_word *const words = gc_allocate(2 * sizeof(gc_word));
  words[0] = first;
  words[1] = rest;
  return (gc_word)words + GC_TAG_PAIR;
}

static inline gc_word filled(enum gc_layout layout, size_t length, gc_word fill) {
  gc_word *const words = gc_allocate(gc_align((1 + length) * sizeof(gc_word)));
  words[0] = gc_preamble(layout, TEST_TYPE, length);
  for (size_t i = 1; i <= length; i++)
    words[i] = fill;
  return (gc_word)words + GC_TAG_OBJECT;
}

static inline gc_word vector(size_t length, gc_word fill) {
  return filled(GC_LAYOUT_WORDS, length, fill);
}

static inline gc_word placeholder(void) {
  return vector(1, GC_OPEN) - GC_TAG_OBJECT + GC_TAG_PLACEHOLDER;
}

static inline gc_word ephemeron(gc_word key, gc_word datum) {
  const gc_word object = filled(GC_LAYOUT_EPHEMERON, 2, key);
  *field(object, 1) = datum;
  return object;
}

static inline gc_word fixed_vector(size_t length) {
  return (gc_word)gc_allocate_fixed(gc_preamble(GC_LAYOUT_WORDS, TEST_TYPE, length),
                                    gc_align((1 + length) * sizeof(gc_word))) +
         GC_TAG_OBJECT;
}

static inline gc_word structs(const struct gc_descriptor *descriptor, uint32_t count) {
  return (gc_word)gc_allocate_structs(descriptor, count) + GC_TAG_OBJECT;
}

APART gc_word disguised(const gc_word *slot) { return ~*(const volatile gc_word *)slot; }

APART __attribute__((no_sanitize("address"))) void wipe_stack(void) {
  gc_word junk[4096];
  explicit_bzero(junk, sizeof junk);
}

#define collect(kind) (wipe_stack(), gc_collect(kind))

static void scan_test_roots(struct gc_mutator *mutator, struct gc_tracer *tracer) {
  struct roots *const roots = mutator->owner;
  for (size_t i = 0; roots && i < ROOT_COUNT; i++)
    gc_trace_slot(tracer, &roots->slots[i]);
}

static void jump_on_exhaustion(size_t bytes) {
  if (on_exhaustion)
    longjmp(*on_exhaustion, 1);
}

/* A process has one heap, so each test runs in a child. */
static inline void run_with_heap(void (*test)(void), const char *name, struct gc_options options) {
  fflush(NULL);
  const pid_t child = fork();
  if (child == 0) {
    check_faults = 0;
    if (CHECK(
            gc_start(&options, &(struct gc_embedder){scan_test_roots, NULL, jump_on_exhaustion}))) {
      gc_attach();
      gc_local.owner = &main_roots;
      test();
    }
    _exit(check_faults != 0);
  }
  int status = -1;
  waitpid(child, &status, 0);
  if (status == 0) {
    check_passed++;
  } else {
    check_failed++;
    check_faults++;
    fprintf(stderr, "FAIL %s (wait status %d)\n", name, status);
  }
}

/* The rest of the arguments are designated fields of gc_options. */
#define RUN_WITH_HEAP(test, ...) run_with_heap(test, #test, (struct gc_options){__VA_ARGS__})

static inline void join_outside(pthread_t thread) {
  gc_leave();
  pthread_join(thread, NULL);
  gc_enter();
}

#endif

/* What the collector needs of the operating system: time, growing arrays and waiting. */
#ifndef MULT_GC_SYSTEM_H
#define MULT_GC_SYSTEM_H

#include "runtime/gc/word.h"

#include <pthread.h>
#include <stdatomic.h>

#define GC_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define GC_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define GC_ALWAYS_INLINE inline __attribute__((always_inline))
#define GC_CACHE_ALIGNED _Alignas(64)

/* For the two loops that read C stacks, with their red zones and while their threads run. */
#define GC_READS_STACKS __attribute__((noinline, no_sanitize("address", "thread")))

static inline size_t gc_min(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t gc_max(size_t a, size_t b) { return a > b ? a : b; }
static inline size_t gc_excess(size_t a, size_t b) { return a > b ? a - b : 0; }

uint64_t gc_nanoseconds(void);

/* For a host that has broken a rule of the interface. Says so, and aborts. */
_Noreturn void gc_misuse(const char *what);

/* For when a collection cannot go on. Flushes stdio and exits with status 1. */
_Noreturn void gc_out_of_memory(void);

/* Doubles the capacity of a malloc'ed array, which may be NULL. */
void *gc_grow(void *items, size_t *capacity, size_t item_size) __attribute__((returns_nonnull));

struct gc_words {
  gc_word *items;
  size_t count, capacity;
};

static inline void gc_words_push(struct gc_words *words, gc_word word) {
  if (GC_UNLIKELY(words->count == words->capacity))
    words->items = gc_grow(words->items, &words->capacity, sizeof word);
  words->items[words->count++] = word;
}

/* Empties it, and frees the array if a peak has left it large. */
void gc_words_clear(struct gc_words *words);

/* Something that threads wait for. Whoever changes what a waiter tests does so with a sequentially
 * consistent store, and then announces it, which loads `sleepers`. A waiter counts itself there and
 * then tests with loads as strong, so one of the two sees the other. */
struct gc_event {
  pthread_mutex_t mutex;
  pthread_cond_t condition;
  atomic_uint sleepers;
};

#define GC_EVENT_INITIALIZER                                                                       \
  { PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0 }

/* Spins for a while and then sleeps, until `is_ready` holds. */
void gc_await(struct gc_event *event, uint64_t spin_nanoseconds, bool (*is_ready)(void *context),
              void *context);
void gc_announce(struct gc_event *event);

/* For a mutex that is held for moments, when sleeping would cost more than the wait. */
void gc_lock_briefly(pthread_mutex_t *mutex);

#endif

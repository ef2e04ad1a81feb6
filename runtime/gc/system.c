/* Time, giving up, growing arrays and waiting. */
#include "runtime/gc/system.h"

#include "runtime/gc/collector.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { FIRST_CAPACITY = 256, KEPT_CAPACITY = 1 << 17, SPINS_PER_LOOK = 32, LOCK_SPINS = 200 };

uint64_t gc_nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

void gc_misuse(const char *what) {
  fprintf(stderr, "mult: error: %s\n", what);
  abort();
}

/* ---- Memory outside the heap ---- */

void gc_out_of_memory(void) {
  static atomic_bool is_ending;
  while (atomic_exchange(&is_ending, true))
    pause(); /* another thread is saying so */
  if (gc_heap.embedder.before_exit)
    gc_heap.embedder.before_exit();
  fflush(stdout);
  fputs("error: out of memory, and the collector cannot go on\n", stderr);
  _exit(EXIT_FAILURE); /* exit handlers might use the heap */
}

void *gc_grow(void *items, size_t *capacity, size_t item_size) {
  *capacity = gc_max(2 * *capacity, FIRST_CAPACITY);
  void *const grown = realloc(items, *capacity * item_size);
  if (!grown)
    gc_out_of_memory();
  return grown;
}

void gc_words_clear(struct gc_words *words) {
  words->count = 0;
  if (words->capacity > KEPT_CAPACITY) {
    free(words->items);
    *words = (struct gc_words){0};
  }
}

/* ---- Waiting ---- */

static void relax(void) {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  __asm__ volatile("yield");
#endif
}

static bool spin(uint64_t nanoseconds, bool (*is_ready)(void *context), void *context) {
  for (uint64_t deadline = 0;;) {
    for (int i = 0; i < SPINS_PER_LOOK; i++) {
      if (is_ready(context))
        return true;
      relax();
    }
    const uint64_t now = gc_nanoseconds();
    if (deadline == 0)
      deadline = now + nanoseconds;
    if (now >= deadline)
      return false;
  }
}

void gc_await(struct gc_event *event, uint64_t spin_nanoseconds, bool (*is_ready)(void *context),
              void *context) {
  if (spin(spin_nanoseconds, is_ready, context))
    return;
  int cancellation; /* a host's thread that was cancelled here would hold the mutex for ever */
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
  pthread_mutex_lock(&event->mutex);
  event->sleepers++;
  while (!is_ready(context))
    pthread_cond_wait(&event->condition, &event->mutex);
  event->sleepers--;
  pthread_mutex_unlock(&event->mutex);
  pthread_setcancelstate(cancellation, NULL);
}

void gc_announce(struct gc_event *event) {
  if (event->sleepers == 0)
    return;
  /* Passing through the mutex waits out a sleeper that is between its test and its sleep. */
  pthread_mutex_lock(&event->mutex);
  pthread_mutex_unlock(&event->mutex);
  pthread_cond_broadcast(&event->condition);
}

void gc_lock_briefly(pthread_mutex_t *mutex) {
  for (int i = 0; i < LOCK_SPINS; i++) {
    if (pthread_mutex_trylock(mutex) == 0)
      return;
    relax();
  }
  pthread_mutex_lock(mutex);
}

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define HAS_ADDRESS_SANITIZER
#endif
#endif

#if defined(HAS_ADDRESS_SANITIZER) || defined(__SANITIZE_ADDRESS__)
/* The first check moves locals off the stack, where the collector would not find them. The second
 * does not look in our heap or its tables, and so takes all that they own for lost. */
__attribute__((visibility("default"))) const char *__asan_default_options(void) {
  return "detect_stack_use_after_return=0:detect_leaks=0";
}
#endif

#if GC_SANITIZES_THREADS
/* By default it sleeps for a second at each exit. */
__attribute__((visibility("default"))) const char *__tsan_default_options(void) {
  return "atexit_sleep_ms=0";
}
#endif

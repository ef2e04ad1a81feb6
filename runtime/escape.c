/* The chain of catchers and clean-ups of each thread. */
#include "runtime/escape.h"

#include <stdlib.h>

static GC_THREAD_LOCAL struct catcher *catchers;
static GC_THREAD_LOCAL struct cleanup *cleanups;
static GC_THREAD_LOCAL unsigned deferrals;

void (*serve_requests_in_place)(void);
bool (*escape_is_wanted)(void);
bool (*placeholder_settles_at_once)(value placeholder);

struct catcher *catcher_install(struct catcher *catcher) {
  catcher->cleanups = cleanups;
  catcher->outer = catchers;
  catchers = catcher;
  return catcher;
}

void catcher_remove(const struct catcher *catcher) { catchers = catcher->outer; }

void escape(enum escape_kind kind, value subject) {
  struct catcher *const catcher = catchers;
  if (!catcher) {
    fputs("mult: error: out of memory, or a fault, while starting\n", stderr);
    exit(EXIT_FAILURE);
  }
  while (cleanups != catcher->cleanups)
    cleanup_pop(cleanups);
  catcher->kind = kind;
  catcher->subject = subject;
  catchers = catcher->outer;
  longjmp(catcher->place, 1); /* the thread sanitizer does not follow _longjmp */
}

void cleanup_push(struct cleanup *cleanup, void (*run)(void *context), void *context) {
  *cleanup = (struct cleanup){run, context, cleanups};
  cleanups = cleanup;
}

void cleanup_pop(const struct cleanup *cleanup) {
  cleanups = cleanup->outer;
  cleanup->run(cleanup->context);
}

/* Tasks may race here: whatever is stored lies further along the same chain. */
value resolve_and_shorten(value v) {
  for (value *previous = NULL; is_placeholder(v);) {
    value *const slot = &as_placeholder(v)->result;
    const value result = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
    if (result == GC_OPEN)
      break;
    if (previous)
      gc_store(previous, result);
    previous = slot;
    v = result;
  }
  return v;
}

value touch_slowly(value placeholder, enum escape_kind kind) {
  const value result = resolve_and_shorten(placeholder);
  if (is_placeholder(result) &&
      !(placeholder_settles_at_once && placeholder_settles_at_once(result)))
    escape(kind, result);
  return resolve(result);
}

void escape_if_wanted(void) {
  if (escape_is_wanted && escape_is_wanted() && deferrals == 0)
    escape(ESCAPE_INTERRUPT, FALSE_VALUE);
}

void check_interrupts(void) {
  gc_safepoint();
  if (serve_requests_in_place)
    serve_requests_in_place();
  escape_if_wanted();
}

static void end_deferral(void *unused) { deferrals--; }

void interrupts_defer(struct cleanup *cleanup) {
  deferrals++;
  cleanup_push(cleanup, end_deferral, NULL);
}

static uintptr_t find_stack_end(void) {
  pthread_attr_t attributes;
  void *end = NULL;
  size_t size = 0;
  if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
    pthread_attr_getstack(&attributes, &end, &size);
    pthread_attr_destroy(&attributes);
  }
  return (uintptr_t)end;
}

/* The thread sanitizer keeps a stack of its own, and aborts if that passes 65,535 frames. */
size_t sanitizer_frame_count(void) __asm__("__tsan_testonly_shadow_stack_current_size");

bool c_stack_is_low(void) {
  enum { MARGIN = 256 * 1024, SANITIZER_FRAME_LIMIT = 62000 };
  static GC_THREAD_LOCAL uintptr_t lowest;
  if (lowest == 0)
    lowest = find_stack_end() + MARGIN;
  return (uintptr_t)__builtin_frame_address(0) < lowest ||
         (GC_SANITIZES_THREADS && sanitizer_frame_count() > SANITIZER_FRAME_LIMIT);
}

/* Attaching threads, safepoints, and stopping the world.
 *
 * Every access to `is_stopping` and to a thread's `state` is sequentially consistent. A thread that
 * enters stores its state and then loads the flag; the leader stores the flag and then loads the
 * states. So one of the two sees the other, which release and acquire would not ensure. The same
 * stores hand over all else: the heap and the thread's record to the leader, and back.
 */
#include "runtime/gc/collector.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Longer than a usual minor collection, since waking a sleeper takes about as long as one. */
enum { LONG_SPIN_NANOSECONDS = 300000, SHORT_SPIN_NANOSECONDS = 2000 };

GC_THREAD_LOCAL struct gc_mutator gc_local;
GC_THREAD_LOCAL struct gc_thread *gc_self;
_Atomic(struct gc_thread *) gc_threads;
struct gc_event gc_progress = GC_EVENT_INITIALIZER;

static GC_CACHE_ALIGNED atomic_bool is_stopping;
static atomic_bool is_crowded;
static struct gc_event arrival = GC_EVENT_INITIALIZER;

/* Keeps a thread from going away while it is being interrupted. */
static pthread_mutex_t interrupt_mutex = PTHREAD_MUTEX_INITIALIZER;

/* Its destructor detaches a thread that ends, which each collection would wait for otherwise. */
static pthread_key_t attachment;

uint64_t gc_spin_nanoseconds(void) {
  return is_crowded ? SHORT_SPIN_NANOSECONDS : LONG_SPIN_NANOSECONDS;
}

/* ---- Leaving and entering ---- */

static GC_READS_STACKS void take_snapshot(struct gc_thread *thread) {
  const volatile gc_word *const top = __builtin_frame_address(0);
  const size_t count = gc_min(GC_SNAPSHOT_WORDS, thread->stack_base - top);
  for (size_t i = 0; i < GC_SNAPSHOT_WORDS; i++)
    thread->snapshot[i] = i < count ? top[i] : 0;
}

static __attribute__((noinline)) void record_stack(struct gc_thread *thread) {
  __builtin_unwind_init(); /* saves the callers' registers in this frame */
  take_snapshot(thread);
  thread->stack_top = __builtin_frame_address(0);
}

static void step_aside(struct gc_thread *thread, enum gc_thread_state state) {
  thread->state = state;
  if (GC_UNLIKELY(is_stopping))
    gc_announce(&arrival);
}

void gc_leave(void) {
  if (!gc_self)
    return;
  record_stack(gc_self);
  step_aside(gc_self, GC_THREAD_OUTSIDE);
}

static bool may_resume(const struct gc_thread *thread) {
  return thread->state == GC_THREAD_RUNNING || !is_stopping;
}

static bool may_resume_or_help(void *thread) { return may_resume(thread) || gc_work_is_offered(); }

static void wait_and_help(struct gc_thread *self) {
  const int error_number = errno;
  step_aside(self, GC_THREAD_STOPPED);
  while (!may_resume(self)) {
    gc_help(self);
    gc_await(&gc_progress, gc_spin_nanoseconds(), may_resume_or_help, self);
  }
  errno = error_number;
}

void gc_enter(void) {
  struct gc_thread *const self = gc_self;
  if (!self)
    return;
  do {
    self->state = GC_THREAD_RUNNING;
    if (GC_LIKELY(!is_stopping))
      return;
    wait_and_help(self);
  } while (self->state != GC_THREAD_RUNNING); /* unless the leader has set it running */
}

static void stop_here(void) {
  gc_report_pause(true);
  record_stack(gc_self);
  gc_enter();
  gc_report_pause(false);
}

void gc_safepoint(void) {
  if (GC_UNLIKELY(is_stopping))
    stop_here();
  while (GC_UNLIKELY(atomic_load_explicit(&gc_self->wants_collection, memory_order_relaxed)))
    gc_self->is_exhausted |= gc_try_collect(GC_MINOR, 0) == GC_OUTCOME_EXHAUSTED;
}

void gc_lock(pthread_mutex_t *mutex) {
  if (pthread_mutex_trylock(mutex) == 0)
    return;
  if (!gc_self || gc_self->state == GC_THREAD_OUTSIDE) {
    pthread_mutex_lock(mutex);
    return;
  }
  gc_leave();
  pthread_mutex_lock(mutex);
  gc_enter();
}

/* ---- Stopping the world ---- */

static void interrupt_others(void) {
  unsigned running = 0;
  pthread_mutex_lock(&interrupt_mutex);
  GC_FOR_EACH_THREAD(thread) {
    if (thread->state != GC_THREAD_RUNNING)
      continue;
    running++;
    if (thread != gc_self && thread->mutator && gc_heap.embedder.interrupt)
      gc_heap.embedder.interrupt(thread->mutator);
  }
  pthread_mutex_unlock(&interrupt_mutex);
  if (is_crowded != (running > gc_heap.processors))
    is_crowded = running > gc_heap.processors;
}

static bool has_stopped(void *thread) {
  return ((const struct gc_thread *)thread)->state != GC_THREAD_RUNNING;
}

bool gc_stop_world(void) {
  record_stack(gc_self);
  if (atomic_exchange(&is_stopping, true)) {
    gc_enter();
    return false;
  }
  interrupt_others();
  GC_FOR_EACH_THREAD(thread) {
    if (thread != gc_self)
      gc_await(&arrival, gc_spin_nanoseconds(), has_stopped, thread);
  }
  return true;
}

void gc_resume_world(void) {
  /* Each stopped thread counts as running from now on, even if it is slow to wake. Otherwise a
   * quick series of collections could keep it stopped for ever. */
  GC_FOR_EACH_THREAD(thread) {
    enum gc_thread_state expected = GC_THREAD_STOPPED;
    atomic_compare_exchange_strong(&thread->state, &expected, GC_THREAD_RUNNING);
  }
  is_stopping = false;
  gc_announce(&gc_progress);
}

unsigned gc_stopped_count(void) {
  unsigned count = 0;
  GC_FOR_EACH_THREAD(thread) { count += thread->state == GC_THREAD_STOPPED; }
  return count;
}

/* ---- Attaching ---- */

static struct gc_thread *claim_record(void) {
  GC_FOR_EACH_THREAD(thread) {
    if (!atomic_exchange(&thread->is_claimed, true))
      return thread;
  }
  struct gc_thread *const thread = aligned_alloc(_Alignof(struct gc_thread), sizeof *thread);
  if (!thread)
    gc_out_of_memory();
  memset(thread, 0, sizeof *thread);
  thread->is_claimed = true;
  thread->next = gc_threads;
  thread->hash_count = (uint32_t)((gc_word)thread / sizeof *thread) << 20;
  while (!atomic_compare_exchange_weak(&gc_threads, &thread->next, thread)) {
  }
  return thread;
}

static const gc_word *find_stack_base(void) {
  extern void *__libc_stack_end;
  pthread_attr_t attributes;
  void *lowest;
  size_t bytes;
  /* This fails for the main thread if /proc is missing, or no descriptor is left. */
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) {
    if (gettid() != getpid())
      gc_out_of_memory();
    return __libc_stack_end;
  }
  pthread_attr_getstack(&attributes, &lowest, &bytes);
  pthread_attr_destroy(&attributes);
  return (const gc_word *)((char *)lowest + bytes);
}

static void set_mutator(struct gc_mutator *mutator) {
  pthread_mutex_lock(&interrupt_mutex);
  gc_self->mutator = mutator;
  pthread_mutex_unlock(&interrupt_mutex);
}

void gc_attach(void) {
  if (!gc_self) {
    if (!gc_range.base)
      gc_misuse("the heap is used before it has been started");
    const gc_word *const base = find_stack_base();
    if (pthread_setspecific(attachment, &attachment) != 0)
      gc_out_of_memory();
    gc_self = claim_record();
    gc_enter();
    gc_self->stack_base = base;
    gc_self->is_exhausted = false;
    gc_local.remembered = gc_self->barrier_buffer;
    gc_local.remembered_limit = gc_self->barrier_buffer + GC_BARRIER_ENTRIES;
    set_mutator(&gc_local);
    /* A leader that found no mutator to interrupt may be waiting already. */
    if (is_stopping)
      stop_here();
  }
  gc_self->attachments++;
}

void gc_detach(void) {
  struct gc_thread *const self = gc_self;
  if (!self || --self->attachments > 0)
    return;
  if (self->state == GC_THREAD_OUTSIDE) /* a collection may be reading its stack and its block */
    gc_enter();
  gc_retire_block(self);
  gc_empty_barrier_buffer(self);
  set_mutator(NULL);
  gc_self = NULL;
  step_aside(self, GC_THREAD_OUTSIDE);
  self->is_claimed = false;
}

static void detach_at_end(void *unused) {
  while (gc_self)
    gc_detach();
}

bool gc_threads_start(void) {
  errno = pthread_key_create(&attachment, detach_at_end);
  return errno == 0;
}

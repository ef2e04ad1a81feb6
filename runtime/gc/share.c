/* Sharing a collection among threads.
 *
 * A job is a thread's roots or a packet of stack entries. Stopped threads and helper threads take
 * jobs as they come, so nobody waits for a thread that is slow to wake. `outstanding` counts jobs
 * on offer and under way: at 1 the one busy tracer knows that it is alone, and at 0 tracing is
 * over. It changes under the pool's mutex, by sequentially consistent stores, so whoever reads 1 or
 * 0 also sees all that the others did. A tracer that is alone stays so until it offers work itself.
 *
 * A tracer offers work only if the bottom of its stack has lain there for a whole batch. That is
 * true at once in a tree or a long vector, and never in a list, which so stays with one thread.
 */
#include "runtime/gc/collector.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum {
  PACKET_ENTRIES = 64,
  /* Batches to do alone first. A stopped thread is spinning, but a helper has to be woken. */
  BATCHES_BEFORE_SHARING = 4,
  BATCHES_BEFORE_HELPERS = 128,
  WORTHWHILE_BATCHES = 4,
  PATIENCE_MAX = 511,
  DEEP_ENTRIES = 2048,
  HELPER_STACK_BYTES = 256 << 10,
  HELPER_SPIN_NANOSECONDS = 50000,
};

struct packet {
  size_t count;
  struct gc_work entries[PACKET_ENTRIES];
};

struct gc_tracer *gc_tracers;
unsigned gc_tracer_count;

static struct {
  GC_CACHE_ALIGNED pthread_mutex_t mutex;
  struct packet *packets; /* room for one for each tracer */
  unsigned packet_count, roots_count, busy_count;
  unsigned helper_count;
  enum gc_sharing sharing;
  unsigned stopped_count;
  GC_CACHE_ALIGNED atomic_uint outstanding;
  atomic_uint patience;    /* batches that a tracer does between offers */
  atomic_bool is_offering; /* there is a job, and a tracer free to take it */
} pool = {PTHREAD_MUTEX_INITIALIZER};

static struct gc_event helpers_wanted = GC_EVENT_INITIALIZER;
static atomic_bool wants_helpers;

bool gc_tracers_start(unsigned count) {
  gc_tracers = aligned_alloc(_Alignof(struct gc_tracer), count * sizeof *gc_tracers);
  pool.packets = malloc(count * sizeof *pool.packets);
  if (!gc_tracers || !pool.packets)
    return false;
  memset(gc_tracers, 0, count * sizeof *gc_tracers);
  gc_tracer_count = count;
  return true;
}

bool gc_work_is_offered(void) { return pool.is_offering; }

static void publish_and_unlock(void) {
  const unsigned jobs = pool.packet_count + pool.roots_count;
  pool.is_offering = jobs > 0 && pool.busy_count < gc_tracer_count;
  pool.outstanding = jobs + pool.busy_count;
  pthread_mutex_unlock(&pool.mutex);
}

/* ---- Helper threads, for when too few threads have stopped ---- */

static bool has_job_for_helper(void *unused) { return wants_helpers && pool.is_offering; }

static void *run_helper(void *unused) {
  for (;;) {
    gc_await(&helpers_wanted, HELPER_SPIN_NANOSECONDS, has_job_for_helper, NULL);
    gc_help(NULL);
  }
  return NULL;
}

static bool start_helper(void) {
  pthread_attr_t attributes;
  pthread_t thread;
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, HELPER_STACK_BYTES);
  bool started = pthread_create(&thread, &attributes, run_helper, NULL) == 0;
  if (!started) { /* the stack must hold the program's thread-local variables too */
    started = pthread_create(&thread, NULL, run_helper, NULL) == 0;
    if (started)
      pthread_detach(thread);
  }
  pthread_attr_destroy(&attributes);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  return started;
}

/* If no thread can be started, the job waits for one of those that there are. */
static void call_helpers(void) {
  pthread_mutex_lock(&pool.mutex);
  if (1 + pool.stopped_count + pool.helper_count < pool.outstanding && start_helper())
    pool.helper_count++;
  pthread_mutex_unlock(&pool.mutex);
  wants_helpers = true;
  gc_announce(&helpers_wanted);
}

/* ---- Offering ---- */

static bool may_offer(const struct gc_tracer *tracer, unsigned outstanding) {
  if (outstanding >= gc_tracer_count || pool.sharing == GC_SHARE_NEVER)
    return false;
  if (outstanding <= pool.stopped_count)
    return tracer->tally.batches >= BATCHES_BEFORE_SHARING || pool.sharing == GC_SHARE_AT_ONCE;
  return tracer->tally.batches >= BATCHES_BEFORE_HELPERS || wants_helpers;
}

/* Gives away every other entry from the bottom. In a tree each is half of the one below it. */
static void fill_packet(struct packet *packet, struct gc_tracer *tracer) {
  struct gc_work *const bottom = tracer->bottom;
  const size_t count = gc_min(PACKET_ENTRIES, (tracer->top - bottom) / 2);
  for (size_t i = count; i-- > 0;) {
    packet->entries[i] = bottom[2 * i];
    bottom[count + i] = bottom[2 * i + 1];
  }
  packet->count = count;
  tracer->bottom += count;
}

static void offer(struct gc_tracer *tracer) {
  gc_lock_briefly(&pool.mutex);
  if (pool.packet_count < gc_tracer_count)
    fill_packet(&pool.packets[pool.packet_count++], tracer);
  publish_and_unlock();
  gc_announce(&gc_progress);
  if (pool.outstanding > 1 + pool.stopped_count)
    call_helpers();
}

/* Some shapes only pass from one tracer to another, each running dry at once. */
static void learn_patience(size_t batches_since_sharing) {
  const unsigned patience = pool.patience;
  if (batches_since_sharing < patience + WORTHWHILE_BATCHES)
    pool.patience = gc_min(2 * patience + 1, PATIENCE_MAX);
  else if (batches_since_sharing > WORTHWHILE_BATCHES * (size_t)(patience + WORTHWHILE_BATCHES))
    pool.patience = patience / 2;
}

/* A deep path leaves an entry behind at each step. Setting its end aside, low in the stack, has
 * those dealt with first, so that the stack does not grow as large as the heap. */
static size_t set_deep_path_aside(struct gc_tracer *tracer, size_t set_aside) {
  const size_t depth = tracer->top - tracer->bottom;
  if (depth < DEEP_ENTRIES + set_aside || tracer->is_bounded)
    return depth <= set_aside ? 0 : set_aside;
  const struct gc_work end = tracer->top[-1];
  tracer->top[-1] = tracer->bottom[set_aside];
  tracer->bottom[set_aside] = end;
  return set_aside + 1;
}

static void drain(struct gc_tracer *tracer, bool has_shared) {
  const gc_word *oldest = NULL;
  size_t batches = 0, set_aside = 0;
  while (gc_trace_batch(tracer)) {
    batches++;
    set_aside = set_deep_path_aside(tracer, set_aside);
    if (tracer->top - tracer->bottom >= 2) {
      if (tracer->bottom->start == oldest && batches > pool.patience &&
          may_offer(tracer, pool.outstanding)) {
        offer(tracer);
        has_shared = true;
        batches = 0;
      }
      oldest = tracer->bottom->start;
    }
    tracer->has_company = pool.outstanding > 1;
  }
  if (has_shared)
    learn_patience(batches);
}

/* ---- Taking ---- */

/* A thread keeps to one tracer if it can, for the sake of its cache. */
static struct gc_tracer *claim_tracer(void) {
  static GC_THREAD_LOCAL unsigned usual;
  while (gc_tracers[usual].is_busy)
    usual = (usual + 1) % gc_tracer_count;
  gc_tracers[usual].is_busy = gc_tracers[usual].took_part = true;
  pool.busy_count++;
  return &gc_tracers[usual];
}

static struct gc_thread *claim_roots(struct gc_thread *own) {
  struct gc_thread *thread = own && own->has_roots_to_trace ? own : gc_threads;
  while (!thread->has_roots_to_trace)
    thread = thread->next;
  thread->has_roots_to_trace = false;
  pool.roots_count--;
  return thread;
}

static void finish_job(struct gc_tracer *tracer, bool is_packet) {
  drain(tracer, is_packet);
  gc_lock_briefly(&pool.mutex);
  tracer->is_busy = false;
  pool.busy_count--;
  publish_and_unlock();
  gc_announce(&gc_progress);
}

void gc_help(struct gc_thread *thread) {
  while (pool.is_offering) {
    gc_lock_briefly(&pool.mutex);
    if (!pool.is_offering) {
      pthread_mutex_unlock(&pool.mutex);
      return;
    }
    struct gc_tracer *const tracer = claim_tracer();
    struct gc_thread *const roots = pool.roots_count > 0 ? claim_roots(thread) : NULL;
    if (!roots) {
      const struct packet *const packet = &pool.packets[--pool.packet_count];
      for (size_t i = 0; i < packet->count; i++)
        gc_push(tracer, packet->entries[i]);
    }
    publish_and_unlock();
    tracer->has_company = pool.outstanding > 1;
    if (roots)
      gc_trace_thread_roots(tracer, roots);
    finish_job(tracer, !roots);
  }
}

/* ---- Leading ---- */

static bool is_over_or_offered(void *unused) { return pool.outstanding == 0 || pool.is_offering; }

static void begin_as_leader(void) {
  gc_lock_briefly(&pool.mutex);
  gc_tracers->is_busy = gc_tracers->took_part = true;
  pool.busy_count = 1;
}

static void finish_as_leader(void) {
  finish_job(gc_tracers, false);
  while (pool.outstanding > 0) {
    gc_help(gc_self);
    gc_await(&gc_progress, gc_spin_nanoseconds(), is_over_or_offered, NULL);
  }
  gc_tracers->has_company = false;
  wants_helpers = false;
}

void gc_trace_threads(enum gc_sharing sharing) {
  begin_as_leader();
  pool.sharing = sharing;
  pool.patience = 0;
  pool.stopped_count = gc_stopped_count();
  const bool offers_roots = sharing == GC_SHARE_AT_ONCE && gc_tracer_count > 1;
  static struct gc_words own; /* the threads whose roots the leader traces */
  own.count = 0;
  GC_FOR_EACH_THREAD(thread) {
    thread->has_roots_to_trace = offers_roots && thread->state == GC_THREAD_STOPPED;
    if (thread->has_roots_to_trace)
      pool.roots_count++;
    else
      gc_words_push(&own, (gc_word)thread);
  }
  gc_tracers->has_company = pool.roots_count > 0;
  publish_and_unlock();
  if (offers_roots)
    gc_announce(&gc_progress);
  for (size_t i = 0; i < own.count; i++)
    gc_trace_thread_roots(gc_tracers, (struct gc_thread *)own.items[i]);
  gc_trace_global_roots(gc_tracers);
  finish_as_leader();
}

void gc_trace_pushed(void) {
  if (!gc_trace_batch(gc_tracers))
    return;
  begin_as_leader();
  publish_and_unlock();
  finish_as_leader();
}

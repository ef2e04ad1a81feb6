/* The pool of workers, and their threads. Workers are never freed, so any thread, and a signal
 * handler, may go through them without a lock. */
#include "runtime/error.h"
#include "runtime/limits.h"
#include "runtime/port.h"
#include "vm/stack.h"
#include "vm/tasks/poller.h"
#include "vm/tasks/scheduler.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
  POOL_CAPACITY = 2048,
  SIGNAL_STACK_BYTES = 64 * 1024,
  /* `eval` recurses over code, and refuses what does not fit. */
  ROOMY_STACK_BYTES = 64 << 20,
  MODEST_STACK_BYTES = 2 << 20,
};

GC_THREAD_LOCAL struct worker *this_worker;
bool scheduler_always_splits;

static struct {
  pthread_mutex_t lock;
  struct worker *workers[POOL_CAPACITY];
  char *signal_stacks[POOL_CAPACITY];
  unsigned size, wanted, processors, spares;
  void (*work)(struct worker *worker);
} pool = {PTHREAD_MUTEX_INITIALIZER};

static unsigned count_processors(void) {
  cpu_set_t set;
  const long count =
      sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : sysconf(_SC_NPROCESSORS_ONLN);
  return count > 0 ? (unsigned)count : 1;
}

void scheduler_start(const struct vm_options *options, void (*work)(struct worker *worker)) {
  pool.processors = count_processors();
  pool.wanted = options->workers ? options->workers : pool.processors;
  pool.work = work;
  scheduler_always_splits = options->always_split;
}

unsigned scheduler_worker_count(void) { return pool.wanted; }
bool scheduler_is_crowded(void) { return pool.wanted > pool.processors; }
unsigned pool_size(void) { return __atomic_load_n(&pool.size, __ATOMIC_ACQUIRE); }
struct worker *pool_worker(unsigned number) {
  return pool.workers[number];
}

void worker_reset_limit(struct worker *worker) {
  __atomic_store_n(&worker->limit, (uintptr_t)worker->now.end, __ATOMIC_SEQ_CST);
  if (worker_requests(worker))
    __atomic_store_n(&worker->limit, UINTPTR_MAX, __ATOMIC_RELAXED);
}

static struct worker *add_worker(void) {
  struct worker *const worker =
      pool.size < POOL_CAPACITY ? aligned_alloc(_Alignof(struct worker), sizeof *worker) : NULL;
  char *const signal_stack = malloc(SIGNAL_STACK_BYTES);
  value *const base = worker && signal_stack ? stack_allocate() : NULL;
  if (!base) {
    free(worker);
    free(signal_stack);
    return NULL;
  }
  *worker = (struct worker){.number = pool.size, .now.base = base, .now.next = NEXT_SCHEDULE};
  worker->now.task = worker->now.extent = worker->now.result = FALSE_VALUE;
  sem_init(&worker->doorbell, 0, 0);
  pool.workers[pool.size] = worker;
  pool.signal_stacks[pool.size] = signal_stack;
  __atomic_store_n(&pool.size, pool.size + 1, __ATOMIC_RELEASE);
  return worker;
}

static struct worker *reserve_worker(void) {
  pthread_mutex_lock(&pool.lock);
  struct worker *worker = NULL;
  for (unsigned i = 0; i < pool.size && !worker; i++)
    if (!pool.workers[i]->is_taken)
      worker = pool.workers[i];
  worker = worker ? worker : add_worker();
  if (worker)
    worker->is_taken = true;
  pthread_mutex_unlock(&pool.lock);
  return worker;
}

static void unreserve_worker(struct worker *worker) {
  pthread_mutex_lock(&pool.lock);
  worker->is_taken = false;
  __atomic_store_n(&worker->is_dismissed, false, __ATOMIC_RELAXED);
  pthread_mutex_unlock(&pool.lock);
}

static GC_THREAD_LOCAL bool has_lent_signal_stack;

/* Native code keeps live values under the stack pointer, where a signal's frame would go. */
static void lend_signal_stack(const struct worker *worker) {
  const stack_t ours = {.ss_sp = pool.signal_stacks[worker->number], .ss_size = SIGNAL_STACK_BYTES};
  stack_t present;
  has_lent_signal_stack = native_space.size > 0 && sigaltstack(NULL, &present) == 0 &&
                          (present.ss_flags & SS_DISABLE) && sigaltstack(&ours, NULL) == 0;
}

static void become(struct worker *worker) {
  lend_signal_stack(worker);
  this_worker = worker;
  __atomic_store_n(&gc_local.owner, worker, __ATOMIC_SEQ_CST);
  worker_request(worker, REQUEST_SAFEPOINT); /* one may have been asked for while it had no owner */
  scheduler_arrive();
}

struct worker *pool_take(void) {
  struct worker *const worker = reserve_worker();
  if (!worker)
    fail_out_of_memory();
  become(worker);
  return worker;
}

void pool_give_back(struct worker *worker) {
  scheduler_depart(worker);
  __atomic_store_n(&gc_local.owner, NULL, __ATOMIC_SEQ_CST);
  this_worker = NULL;
  if (has_lent_signal_stack)
    sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
  unreserve_worker(worker);
}

void pool_work(struct worker *worker) { pool.work(worker); }

/* The system may queue a new thread behind its maker for milliseconds, while other processors idle.
 * The thread is not bound to where it is moved. */
static void move_off_this_processor(pthread_t thread) {
  const int here = sched_getcpu();
  cpu_set_t all;
  if (here < 0 || sched_getaffinity(0, sizeof all, &all) != 0 || CPU_COUNT(&all) < 2)
    return;
  cpu_set_t others = all;
  CPU_CLR(here, &others);
  pthread_setaffinity_np(thread, sizeof others, &others);
  pthread_setaffinity_np(thread, sizeof all, &all);
}

int scheduler_start_thread(void *(*run)(void *), void *argument, size_t stack_bytes) {
  static const int allowed[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGPROF};
  sigset_t blocked, before;
  sigfillset(&blocked);
  for (size_t i = 0; i < COUNT_OF(allowed); i++)
    sigdelset(&blocked, allowed[i]);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, stack_bytes);
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  pthread_t thread;
  const int error = pthread_create(&thread, &attributes, run, argument);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  pthread_attr_destroy(&attributes);
  if (!error) {
    move_off_this_processor(thread);
    pthread_detach(thread);
  }
  return error;
}

static void *run_worker(void *worker) {
  gc_attach();
  become(worker);
  pool_work(worker);
  pool_give_back(worker); /* only a spare gets here */
  __atomic_sub_fetch(&pool.spares, 1, __ATOMIC_RELAXED);
  gc_detach();
  return NULL;
}

int scheduler_start_worker_thread(void *(*run)(void *), void *argument) {
  return scheduler_start_thread(
      run, argument, address_space_is_limited() ? MODEST_STACK_BYTES : ROOMY_STACK_BYTES);
}

static struct worker *start_worker(void) {
  struct worker *const worker = reserve_worker();
  if (!worker || scheduler_start_worker_thread(run_worker, worker) == 0)
    return worker;
  unreserve_worker(worker);
  return NULL;
}

struct worker *pool_start_spare(void) {
  struct worker *const spare = start_worker();
  __atomic_add_fetch(&pool.spares, spare != NULL, __ATOMIC_RELAXED);
  return spare;
}

unsigned pool_spare_count(void) { return __atomic_load_n(&pool.spares, __ATOMIC_RELAXED); }

/* With fewer threads than were asked for, a program still gives the same results. */
static void start_background_workers(void) {
  for (unsigned i = 1; i < pool.wanted && start_worker(); i++)
    continue;
}

void scheduler_expect_futures(void) {
  if (__atomic_load_n(&stack_may_hold_marks, __ATOMIC_RELAXED))
    return;
  /* Even a lone worker may get a spare. A thread that changes this is alone, and holds no port. */
  if (!runtime_is_threaded)
    runtime_is_threaded = true;
  poller_start();
  if (!__atomic_exchange_n(&stack_may_hold_marks, true, __ATOMIC_SEQ_CST))
    start_background_workers();
}

static bool is_busy(const struct worker *worker) {
  return __atomic_load_n(&worker->is_busy, __ATOMIC_SEQ_CST);
}

size_t scheduler_request_all(enum request request) {
  size_t count = 0;
  for (unsigned i = 0; i < pool_size(); i++)
    if (is_busy(pool.workers[i]))
      count += worker_request(pool.workers[i], request);
  return count;
}

bool scheduler_has_busy(void) {
  for (unsigned i = 0; i < pool_size(); i++)
    if (is_busy(pool.workers[i]))
      return true;
  return false;
}

bool pool_has_free_processor(void) {
  if (!scheduler_is_crowded())
    return true;
  unsigned busy = 0;
  for (unsigned i = 0; i < pool_size(); i++)
    busy += is_busy(pool.workers[i]);
  return busy < 2 || busy < pool.processors;
}

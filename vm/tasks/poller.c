/* The poller's thread, and its timers. Those are a skew heap that is linked through their waiters.
 * So the poller never allocates, and sleeping tasks cost a minor collection nothing. */
#include "vm/tasks/poller.h"

#include "runtime/error.h"
#include "vm/tasks/absence.h"
#include "vm/tasks/descriptors.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/waiter.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

enum { BILLION = 1000000000, TICK_NANOSECONDS = 5000000, POLLER_STACK_BYTES = 1 << 20 };

/* Its children are the waiter's `next`, and `right`. */
struct timer {
  struct waiter waiter;
  value deadline;
  value right;
};

static struct {
  pthread_mutex_t lock; /* guards the timers; its holder does not allocate in the heap */
  value timers;
  size_t timer_count;
  int64_t wakes_at;
  int nudges, events; /* descriptors */
  bool is_started, is_ticking;
} poller = {PTHREAD_MUTEX_INITIALIZER, FALSE_VALUE};

int64_t monotonic_nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * BILLION + now.tv_nsec;
}

static void nudge(void) { eventfd_write(poller.nudges, 1); }

/* ---- Timers ---- */

static struct timer *as_timer(value v) { return (struct timer *)object_words(v); }

static int64_t deadline_of(value timer) { return fixnum_value(as_timer(timer)->deadline); }

static value merge(value first, value second) {
  value root = FALSE_VALUE, last = FALSE_VALUE;
  while (first != FALSE_VALUE || second != FALSE_VALUE) {
    if (first == FALSE_VALUE ||
        (second != FALSE_VALUE && deadline_of(second) < deadline_of(first))) {
      const value other = first;
      first = second;
      second = other;
    }
    if (last == FALSE_VALUE)
      root = first;
    else
      gc_store(&as_waiter(last)->next, first);
    if (second == FALSE_VALUE)
      break;
    last = first;
    first = as_timer(last)->right;
    gc_store(&as_timer(last)->right, as_waiter(last)->next);
  }
  return root;
}

static value take_timer(value *timers) {
  const value timer = *timers;
  *timers = merge(as_waiter(timer)->next, as_timer(timer)->right);
  as_waiter(timer)->next = as_timer(timer)->right = FALSE_VALUE;
  poller.timer_count--;
  return timer;
}

static void add_timer(value timer) {
  poller.timers = merge(poller.timers, timer);
  poller.timer_count++;
}

/* A time-out that was not needed would keep its task until its deadline. */
static void drop_stale_timers(void) {
  enum { FEW = 256 };
  if (poller.timer_count < 2 * external_wait_count() + FEW)
    return;
  value all = poller.timers;
  poller.timers = FALSE_VALUE;
  while (all != FALSE_VALUE) {
    const value timer = take_timer(&all);
    if (!waiter_is_stale(timer))
      add_timer(timer);
  }
}

/* ---- The thread ---- */

static int64_t earlier(int64_t first, int64_t second) { return first < second ? first : second; }

/* Returns when the next one is due. A worker that becomes busy says so and then reads `is_ticking`,
 * and this does the same in the other order, so one of the two keeps the ticks going. */
static int64_t tick_if_due(int64_t now, int64_t *next_tick) {
  if (now >= *next_tick) {
    __atomic_store_n(&poller.is_ticking, false, __ATOMIC_SEQ_CST);
    scheduler_request_all(REQUEST_TICK);
    absence_tick();
    if (scheduler_has_busy())
      __atomic_store_n(&poller.is_ticking, true, __ATOMIC_SEQ_CST);
    *next_tick = now + TICK_NANOSECONDS;
  }
  return __atomic_load_n(&poller.is_ticking, __ATOMIC_SEQ_CST) ? *next_tick : INT64_MAX;
}

/* Returns when to wake again, which is by `latest`. */
static int64_t run_timers(int64_t now, int64_t latest) {
  pthread_mutex_lock(&poller.lock);
  while (poller.timers != FALSE_VALUE && deadline_of(poller.timers) <= now)
    waiter_wake(take_timer(&poller.timers));
  const int64_t wakes_at = poller.wakes_at =
      poller.timers == FALSE_VALUE ? latest : earlier(latest, deadline_of(poller.timers));
  pthread_mutex_unlock(&poller.lock);
  return wakes_at;
}

/* Returns whether an awaited descriptor may be ready. epoll_wait alone would round the time up to
 * milliseconds. */
static bool wait_for_events(int64_t nanoseconds) {
  const struct timespec timeout = {nanoseconds / BILLION, nanoseconds % BILLION};
  struct pollfd sources[] = {{poller.nudges, POLLIN}, {poller.events, POLLIN}};
  gc_leave();
  const bool has_failed = ppoll(sources, COUNT_OF(sources), &timeout, NULL) < 0 && errno != EINTR;
  if (has_failed)
    nanosleep(&(struct timespec){0, TICK_NANOSECONDS}, NULL);
  if (sources[0].revents)
    eventfd_read(poller.nudges, &(eventfd_t){0});
  gc_enter();
  return has_failed || sources[1].revents;
}

static void *run_poller(void *unused) {
  gc_attach();
  for (int64_t next_tick = 0;;) {
    const int64_t now = monotonic_nanoseconds();
    const int64_t wakes_at = run_timers(now, tick_if_due(now, &next_tick));
    if (wait_for_events(earlier(wakes_at - now, (int64_t)3600 * BILLION)))
      descriptors_wake_ready();
  }
  return NULL;
}

/* Returns 0 or an error number. */
static int start_thread(void) {
  poller.nudges = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  if (poller.nudges < 0)
    return errno;
  poller.events = descriptors_open();
  const int error =
      poller.events < 0 ? errno : scheduler_start_thread(run_poller, NULL, POLLER_STACK_BYTES);
  if (error) {
    close(poller.nudges);
    if (poller.events >= 0)
      close(poller.events);
    return error;
  }
  gc_add_root(&poller.timers);
  __atomic_store_n(&poller.is_started, true, __ATOMIC_RELEASE);
  return 0;
}

void poller_start(void) {
  static pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;
  if (__atomic_load_n(&poller.is_started, __ATOMIC_ACQUIRE))
    return;
  gc_lock(&starting);
  const int error = poller.is_started ? 0 : start_thread();
  pthread_mutex_unlock(&starting);
  if (error)
    fail(EMPTY_LIST, "cannot start the thread that tasks wait through: %s", strerror(error));
}

/* ---- For workers ---- */

value make_timer(double seconds, size_t index) {
  const double longest = 1e8;
  const double delay = seconds > longest ? longest : seconds > 0 ? seconds : 0;
  poller_start();
  const value timer =
      make_waiter(FALSE_VALUE, index, SLOTS_OF(struct timer) - SLOTS_OF(struct waiter));
  as_timer(timer)->deadline = make_fixnum(monotonic_nanoseconds() + (int64_t)(delay * BILLION));
  return timer;
}

void timer_enlist(value timer) {
  pthread_mutex_lock(&poller.lock);
  const bool is_earliest = deadline_of(timer) < poller.wakes_at;
  drop_stale_timers();
  add_timer(timer);
  poller.wakes_at = earlier(poller.wakes_at, deadline_of(timer));
  pthread_mutex_unlock(&poller.lock);
  if (is_earliest)
    nudge();
}

void poller_keep_ticking(void) {
  if (__atomic_load_n(&poller.is_started, __ATOMIC_ACQUIRE) &&
      !__atomic_load_n(&poller.is_ticking, __ATOMIC_SEQ_CST) &&
      !__atomic_exchange_n(&poller.is_ticking, true, __ATOMIC_SEQ_CST))
    nudge();
}

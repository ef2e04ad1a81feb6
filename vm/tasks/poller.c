/* Timers are a skew heap and descriptor waits a list, both linked through their waiters. So the
 * poller never allocates, and sleeping tasks cost a minor collection nothing. */
#include "vm/tasks/poller.h"

#include "runtime/error.h"
#include "runtime/port.h"
#include "vm/tasks/absence.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/waiter.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
  BILLION = 1000000000,
  TICK_NANOSECONDS = 5000000,
  /* A task may park on a descriptor just as it is closed, which ends no poll. */
  LONGEST_POLL_NANOSECONDS = 200000000,
  POLLER_STACK_BYTES = 1 << 20,
};

/* A timer's children are `next` and `right`. A descriptor's waiter has the events as its item. */
struct external_waiter {
  struct waiter waiter;
  value key; /* the deadline or the descriptor */
  value right;
};

static struct {
  pthread_mutex_t lock; /* its holder does not allocate in the heap */
  value timers, watchers, arrivals;
  size_t timer_count;
  int pipe[2];
  bool is_started, is_ticking;
  int64_t wakes_at;
} poller = {PTHREAD_MUTEX_INITIALIZER, FALSE_VALUE, FALSE_VALUE, FALSE_VALUE};

int64_t monotonic_nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * BILLION + now.tv_nsec;
}

static struct external_waiter *as_external(value v) {
  return (struct external_waiter *)object_words(v);
}

static int64_t key_of(value waiter) { return fixnum_value(as_external(waiter)->key); }

static void nudge(void) {
  /* A full pipe has a nudge in it already. */
  while (write(poller.pipe[1], "", 1) < 0 && errno == EINTR)
    continue;
}

/* ---- Timers ---- */

static value merge(value first, value second) {
  value root = FALSE_VALUE, last = FALSE_VALUE;
  while (first != FALSE_VALUE || second != FALSE_VALUE) {
    if (first == FALSE_VALUE || (second != FALSE_VALUE && key_of(second) < key_of(first))) {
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
    first = as_external(last)->right;
    gc_store(&as_external(last)->right, as_waiter(last)->next);
  }
  return root;
}

static value take_timer(value *timers) {
  const value timer = *timers;
  *timers = merge(as_waiter(timer)->next, as_external(timer)->right);
  as_waiter(timer)->next = as_external(timer)->right = FALSE_VALUE;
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

struct watch_set {
  struct pollfd *entries; /* the pipe, then one for each of the watchers, in order */
  size_t count, capacity;
};

static void push_waiter(value *list, value waiter) {
  gc_store(&as_waiter(waiter)->next, *list);
  *list = waiter;
}

static bool has_room(struct watch_set *set) {
  if (set->count < set->capacity)
    return true;
  struct pollfd *const grown = realloc(set->entries, 2 * (set->count + 8) * sizeof(struct pollfd));
  if (grown)
    *set = (struct watch_set){grown, set->count, 2 * (set->count + 8)};
  return grown;
}

/* Waking a task too early is harmless, as it looks for itself: that serves if memory is short. */
static void build_watch_set(struct watch_set *set) {
  for (value next; poller.arrivals != FALSE_VALUE; poller.arrivals = next) {
    next = as_waiter(poller.arrivals)->next;
    push_waiter(&poller.watchers, poller.arrivals);
  }
  set->count = 1;
  for (value at = poller.watchers; at != FALSE_VALUE; at = as_waiter(at)->next)
    if (has_room(set))
      set->entries[set->count++] = (struct pollfd){
          .fd = (int)key_of(at), .events = (short)fixnum_value(as_waiter(at)->item)};
    else
      waiter_wake(at);
}

static void wake_watchers(const struct watch_set *set, bool wakes_all) {
  value at = poller.watchers;
  poller.watchers = FALSE_VALUE;
  for (size_t i = 1; at != FALSE_VALUE; i++) {
    const value next = as_waiter(at)->next;
    if (wakes_all || i >= set->count || set->entries[i].revents)
      waiter_wake(at);
    else if (!waiter_is_stale(at))
      push_waiter(&poller.watchers, at);
    at = next;
  }
}

static int64_t earlier(int64_t first, int64_t second) { return first < second ? first : second; }

static int64_t run_timers(int64_t now, int64_t *next_tick) {
  while (poller.timers != FALSE_VALUE && key_of(poller.timers) <= now)
    waiter_wake(take_timer(&poller.timers));
  if (now >= *next_tick) {
    __atomic_store_n(&poller.is_ticking, false, __ATOMIC_SEQ_CST);
    scheduler_request_all(REQUEST_TICK);
    absence_tick();
    if (scheduler_has_busy())
      __atomic_store_n(&poller.is_ticking, true, __ATOMIC_SEQ_CST);
    *next_tick = now + TICK_NANOSECONDS;
  }
  int64_t wakes_at = __atomic_load_n(&poller.is_ticking, __ATOMIC_SEQ_CST) ? *next_tick : INT64_MAX;
  if (poller.timers != FALSE_VALUE)
    wakes_at = earlier(wakes_at, key_of(poller.timers));
  if (poller.watchers != FALSE_VALUE)
    wakes_at = earlier(wakes_at, now + LONGEST_POLL_NANOSECONDS);
  return wakes_at;
}

/* Returns whether the poll failed, as it does with more entries than the process has descriptors.
 */
static bool wait_for_events(const struct watch_set *set, int64_t nanoseconds) {
  const struct timespec timeout = {nanoseconds / BILLION, nanoseconds % BILLION};
  char drained[64];
  gc_leave();
  const bool has_failed = ppoll(set->entries, set->count, &timeout, NULL) < 0 && errno != EINTR;
  if (has_failed)
    nanosleep(&(struct timespec){0, TICK_NANOSECONDS}, NULL);
  while (set->entries[0].revents && read(poller.pipe[0], drained, sizeof drained) > 0)
    continue;
  gc_enter();
  return has_failed;
}

static void *run_poller(void *memory) {
  struct watch_set set = {memory, 1, 1};
  int64_t next_tick = 0;
  set.entries[0] = (struct pollfd){.fd = poller.pipe[0], .events = POLLIN};
  gc_attach();
  for (bool has_failed = false;;) {
    pthread_mutex_lock(&poller.lock);
    wake_watchers(&set, has_failed);
    build_watch_set(&set);
    const int64_t now = monotonic_nanoseconds();
    const int64_t wakes_at = poller.wakes_at = run_timers(now, &next_tick);
    pthread_mutex_unlock(&poller.lock);
    has_failed = wait_for_events(&set, earlier(wakes_at - now, (int64_t)3600 * BILLION));
  }
  return NULL;
}

static void wake_for_closing(int descriptor) {
  bool is_watched = false;
  pthread_mutex_lock(&poller.lock);
  for (int list = 0; list < 2; list++)
    for (value at = list ? poller.arrivals : poller.watchers; at != FALSE_VALUE;
         at = as_waiter(at)->next)
      if (key_of(at) == descriptor) {
        waiter_wake(at);
        is_watched = true;
      }
  pthread_mutex_unlock(&poller.lock);
  if (is_watched)
    nudge(); /* a poll keeps its files open */
}

static int start_thread(void) {
  struct pollfd *const entries = malloc(sizeof(struct pollfd));
  if (!entries || pipe2(poller.pipe, O_CLOEXEC | O_NONBLOCK) != 0) {
    free(entries);
    return errno;
  }
  const int error = scheduler_start_thread(run_poller, entries, POLLER_STACK_BYTES);
  if (error) {
    free(entries);
    close(poller.pipe[0]);
    close(poller.pipe[1]);
    return error;
  }
  port_closing_hook = wake_for_closing;
  gc_add_root(&poller.timers);
  gc_add_root(&poller.watchers);
  gc_add_root(&poller.arrivals);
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

static value make_external_waiter(value item, size_t index, int64_t key) {
  poller_start();
  const value waiter =
      make_waiter(item, index, SLOTS_OF(struct external_waiter) - SLOTS_OF(struct waiter));
  as_external(waiter)->key = make_fixnum(key);
  return waiter;
}

value make_timer_waiter(double seconds, size_t index) {
  const double longest = 1e8;
  const double delay = seconds > longest ? longest : seconds > 0 ? seconds : 0;
  return make_external_waiter(FALSE_VALUE, index,
                              monotonic_nanoseconds() + (int64_t)(delay * BILLION));
}

value make_descriptor_waiter(int descriptor, bool for_writing) {
  return make_external_waiter(make_fixnum(for_writing ? POLLOUT : POLLIN), 0, descriptor);
}

void poller_enlist(value waiter) {
  const bool is_timer = as_waiter(waiter)->item == FALSE_VALUE;
  pthread_mutex_lock(&poller.lock);
  const bool is_news = is_timer ? key_of(waiter) < poller.wakes_at : poller.arrivals == FALSE_VALUE;
  if (is_timer) {
    drop_stale_timers();
    add_timer(waiter);
    poller.wakes_at = earlier(poller.wakes_at, key_of(waiter));
  } else {
    push_waiter(&poller.arrivals, waiter);
  }
  pthread_mutex_unlock(&poller.lock);
  if (is_news)
    nudge();
}

void poller_keep_ticking(void) {
  if (__atomic_load_n(&poller.is_started, __ATOMIC_ACQUIRE) &&
      !__atomic_load_n(&poller.is_ticking, __ATOMIC_SEQ_CST) &&
      !__atomic_exchange_n(&poller.is_ticking, true, __ATOMIC_SEQ_CST))
    nudge();
}

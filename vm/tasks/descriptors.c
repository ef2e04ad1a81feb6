/* Each descriptor has a line of readers and a line of writers. While either has a waiter, epoll is
 * armed for one event on it, so an event costs the same however many descriptors are awaited. */
#include "vm/tasks/descriptors.h"

#include "runtime/port.h"
#include "vm/tasks/waiter.h"

#include <errno.h>
#include <sys/epoll.h>

enum { READERS, WRITERS, LINES_EACH };

enum { CLOSING_SLOTS = 256, EVENTS_AT_ONCE = 256 };

static struct {
  pthread_mutex_t lock; /* its holder does not allocate in the heap */
  value lines;          /* a vector, or #f */
  int epoll;
  uint64_t closings;
  uint64_t last_closing[CLOSING_SLOTS]; /* by descriptor; a shared slot only wakes a task early */
} watch = {PTHREAD_MUTEX_INITIALIZER, FALSE_VALUE};

/* A primitive lets go of its port before its task is enlisted. In between, the descriptor may be
 * closed, and its number given to another file. This count was read before the primitive began, so
 * a later closing makes it run again. */
static GC_THREAD_LOCAL uint64_t closings_seen;

/* ---- Under the lock ---- */

static size_t line_count(void) {
  return watch.lines == FALSE_VALUE ? 0 : object_length(watch.lines);
}

static bool has_lines(int descriptor) { return (size_t)descriptor < line_count() / LINES_EACH; }

static value *lines_of(int descriptor) {
  return object_slots(watch.lines) + (size_t)descriptor * LINES_EACH;
}

static void wake_line(value *line) {
  for (value waiter; (waiter = line_claim_first(line)) != FALSE_VALUE;)
    waiter_wake_claimed(waiter);
}

static void wake_both(int descriptor) {
  wake_line(&lines_of(descriptor)[READERS]);
  wake_line(&lines_of(descriptor)[WRITERS]);
}

/* Tasks that epoll has no room for keep trying. */
static void arm(int descriptor) {
  const value *const lines = lines_of(descriptor);
  const uint32_t events = (lines[READERS] != FALSE_VALUE ? EPOLLIN : 0) |
                          (lines[WRITERS] != FALSE_VALUE ? EPOLLOUT : 0);
  struct epoll_event wanted = {events | EPOLLONESHOT, {.fd = descriptor}};
  if (events && epoll_ctl(watch.epoll, EPOLL_CTL_MOD, descriptor, &wanted) != 0 &&
      (errno != ENOENT || epoll_ctl(watch.epoll, EPOLL_CTL_ADD, descriptor, &wanted) != 0))
    wake_both(descriptor);
}

static void deliver(int descriptor, uint32_t events) {
  if (events & ~(uint32_t)EPOLLOUT)
    wake_line(&lines_of(descriptor)[READERS]);
  if (events & ~(uint32_t)EPOLLIN)
    wake_line(&lines_of(descriptor)[WRITERS]);
  arm(descriptor);
}

/* ---- Events ---- */

/* epoll forgets a closed file without a word. */
static void wake_for_closing(int descriptor) {
  pthread_mutex_lock(&watch.lock);
  watch.last_closing[descriptor % CLOSING_SLOTS] = ++watch.closings;
  if (has_lines(descriptor))
    wake_both(descriptor);
  pthread_mutex_unlock(&watch.lock);
}

void descriptors_start(void) {
  gc_add_root(&watch.lines);
  port_closing_hook = wake_for_closing;
}

int descriptors_open(void) {
  watch.epoll = epoll_create1(EPOLL_CLOEXEC);
  return watch.epoll;
}

void descriptors_wake_ready(void) {
  struct epoll_event events[EVENTS_AT_ONCE];
  const int count = epoll_wait(watch.epoll, events, EVENTS_AT_ONCE, 0);
  pthread_mutex_lock(&watch.lock);
  for (int i = 0; i < count; i++)
    deliver(events[i].data.fd, events[i].events);
  pthread_mutex_unlock(&watch.lock);
}

/* ---- Waiting ---- */

static void grow_lines(int descriptor) {
  const value grown = make_vector(2 * ((size_t)descriptor + 8) * LINES_EACH, FALSE_VALUE);
  pthread_mutex_lock(&watch.lock);
  if (!has_lines(descriptor)) {
    for (size_t i = 0; i < line_count(); i++)
      object_slots(grown)[i] = object_ref(watch.lines, i);
    watch.lines = grown;
  }
  pthread_mutex_unlock(&watch.lock);
}

value make_descriptor_waiter(int descriptor) {
  pthread_mutex_lock(&watch.lock);
  const bool has_room = has_lines(descriptor);
  pthread_mutex_unlock(&watch.lock);
  if (!has_room)
    grow_lines(descriptor);
  return make_waiter(FALSE_VALUE, 0, 0);
}

void descriptor_enlist(int descriptor, bool for_writing, value waiter) {
  pthread_mutex_lock(&watch.lock);
  if (watch.last_closing[descriptor % CLOSING_SLOTS] > closings_seen) {
    waiter_wake(waiter);
  } else {
    line_join(&lines_of(descriptor)[for_writing ? WRITERS : READERS], waiter);
    arm(descriptor);
  }
  closings_seen = watch.closings;
  pthread_mutex_unlock(&watch.lock);
}

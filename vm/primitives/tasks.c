/* Waiting, channels, semaphores and groups, under lib/mult/futures.sld. */
#include "runtime/number/number.h"
#include "runtime/symbol.h"
#include "vm/control.h"
#include "vm/extent.h"
#include "vm/primitive.h"
#include "vm/stack.h"
#include "vm/tasks/channel.h"
#include "vm/tasks/placeholder.h"
#include "vm/tasks/poller.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"
#include "vm/tasks/waiter.h"

static value worker_count(const value *args, size_t count) {
  return make_fixnum(scheduler_worker_count());
}

/* ---- Waiting ---- */

static bool is_channel_like(value v) {
  return has_type(v, TYPE_CHANNEL) || has_type(v, TYPE_SEMAPHORE);
}

/* A source is a channel or a semaphore, or a list of one value that is to be settled. */
static void enlist(value source, value waiter) {
  if (is_channel_like(source))
    channel_enlist_getter(source, waiter);
  else
    placeholder_enlist(car(source), waiter);
}

/* It may run beside the other sources and the waiter, so it needs workers and ticks. */
static void start_if_deferred(value v) {
  if (is_deferred(v)) {
    scheduler_expect_futures();
    placeholder_demand(v);
  }
}

static value wait_for_any(const value *args, size_t count) {
  const value sources = expect_vector(args[0]);
  const size_t length = object_length(sources);
  const bool has_limit = touch(args[1]) != FALSE_VALUE;
  const value waiters = make_vector(length + 1, FALSE_VALUE);
  if (has_limit) {
    const double seconds = flonum_value(expect_that(args[1], is_flonum, "a flonum"));
    object_set(waiters, length, make_timer(seconds, length));
  }
  for (size_t i = 0; i < length; i++) {
    const value source = touch(object_ref(sources, i));
    if (!is_channel_like(source))
      start_if_deferred(resolve(car(expect_pair(source))));
    object_set(waiters, i, make_waiter(FALSE_VALUE, i, 0));
  }
  control_begin();
  const struct ticket ticket = task_park(this_worker, has_limit);
  for (size_t i = 0; i < length + has_limit; i++)
    waiter_set_ticket(object_ref(waiters, i), ticket);
  for (size_t i = 0; i < length; i++)
    enlist(resolve(object_ref(sources, i)), object_ref(waiters, i));
  if (has_limit)
    timer_enlist(object_ref(waiters, length));
  return control_go_on();
}

static value yield(const value *args, size_t count) {
  control_begin();
  const value task = task_detach(this_worker);
  as_task(task)->result = UNSPECIFIED;
  scheduler_preempt(this_worker, task);
  return control_go_on();
}

/* ---- Channels and semaphores ---- */

static value expect_channel(value v) { return expect_type(v, TYPE_CHANNEL, "a channel"); }

static value new_channel(const value *args, size_t count) {
  return make_channel(TYPE_CHANNEL, 0, count > 0 ? (int64_t)expect_size(args[0]) : UNLIMITED);
}

static value new_semaphore(const value *args, size_t count) {
  return make_channel(TYPE_SEMAPHORE, (int64_t)expect_size(args[0]), UNLIMITED);
}

static value is_channel(const value *args, size_t count) {
  return make_boolean(has_type(touch(args[0]), TYPE_CHANNEL));
}

static value is_semaphore(const value *args, size_t count) {
  return make_boolean(has_type(touch(args[0]), TYPE_SEMAPHORE));
}

static value signal_semaphore(const value *args, size_t count) {
  channel_try_put(expect_type(args[0], TYPE_SEMAPHORE, "a semaphore"), TRUE_VALUE);
  return UNSPECIFIED;
}

static value try_get(const value *args, size_t count) {
  const value item = channel_try_get(expect_that(args[0], is_channel_like, "a channel"));
  return item == UNBOUND ? FALSE_VALUE : cons(item, EMPTY_LIST);
}

static value try_put(const value *args, size_t count) {
  return make_boolean(channel_try_put(expect_channel(args[0]), args[1]) == PUT_DONE);
}

static value wait_to_put(const value *args, size_t count) {
  const value channel = expect_channel(args[0]);
  const value waiter = make_waiter(cons(args[1], EMPTY_LIST), 0, 0);
  control_begin();
  waiter_set_ticket(waiter, task_park(this_worker, false));
  channel_enlist_putter(channel, waiter);
  return control_go_on();
}

static value close_channel(const value *args, size_t count) {
  channel_close(expect_channel(args[0]));
  return UNSPECIFIED;
}

/* ---- Groups ---- */

static value expect_group(value v) { return expect_type(v, TYPE_GROUP, "a group"); }
static value group_in_force(void) { return as_extent(this_worker->now.extent)->group; }

static value new_group(const value *args, size_t count) { return make_group(group_in_force(), 0); }

static value new_daemon_group(const value *args, size_t count) {
  return make_group(group_of_daemons(), GROUP_USED);
}

static value is_group(const value *args, size_t count) {
  return make_boolean(has_type(touch(args[0]), TYPE_GROUP));
}

static value adopt_group(const value *args, size_t count) {
  group_adopt(expect_group(args[0]), group_in_force());
  return UNSPECIFIED;
}

static value stop_group(const value *args, size_t count) {
  group_signal(expect_group(args[0]), GROUP_STOPPED);
  return UNSPECIFIED;
}

static value resume_group(const value *args, size_t count) {
  group_resume(expect_group(args[0]));
  return UNSPECIFIED;
}

static value kill_group(const value *args, size_t count) {
  group_signal(expect_group(args[0]), GROUP_KILLED);
  return UNSPECIFIED;
}

static value excuse_group(const value *args, size_t count) {
  group_signal(expect_group(args[0]), GROUP_KILLED | GROUP_EXCUSED);
  return UNSPECIFIED;
}

static value take_census(const value *args, size_t count) { return group_census(); }

static value emptied(const value *args, size_t count) {
  return group_emptied(expect_group(args[0]));
}

static value is_cancelled(const value *args, size_t count) {
  const value v = touch(args[0]);
  return make_boolean(is_error(v) && as_error(v)->kind == make_fixnum(ERROR_CANCELLED));
}

const struct primitive task_primitives[] = {
    {"worker-count", worker_count, 0, 0, PRIMITIVE_DROPS, 0, "", "The number of workers.", ""},
    {"%wait-for-any", wait_for_any, 2, 2, PRIMITIVE_CONTROL, 0, "sources seconds",
     "Parks the task, and returns a vector that starts with an item and its source's index.", NULL},
    {"%yield", yield, 0, 0, PRIMITIVE_CONTROL, 0, "", "Lets other tasks run first.", ""},
    {"make-channel", new_channel, 0, 1, 0, 0, "[capacity]",
     "A new channel, which holds any number of items unless a capacity is given.", "2"},
    {"make-semaphore", new_semaphore, 1, 1, 0, 0, "count", "A new semaphore.", "1"},
    {"channel?", is_channel, 1, 1, PRIMITIVE_PREDICATE, 0, "object", "Whether it is a channel.",
     "1"},
    {"semaphore?", is_semaphore, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether it is a semaphore.", "1"},
    {"semaphore-signal!", signal_semaphore, 1, 1, 0, 0, "semaphore",
     "Wakes the semaphore's longest waiter, or else adds one to its count.", "(make-semaphore 0)"},
    {"%try-get", try_get, 1, 1, 0, 0, "channel", "A list of the next item, or #f if there is none.",
     "(make-channel)"},
    {"%try-put", try_put, 2, 2, PRIMITIVE_PREDICATE, LAZY(1), "channel item",
     "Puts an item in a channel if that takes no waiting.", "(make-channel) 1"},
    {"%wait-to-put", wait_to_put, 2, 2, PRIMITIVE_CONTROL, LAZY(1), "channel item",
     "Parks the task, and returns a vector that starts with whether the item was put.", NULL},
    {"channel-close!", close_channel, 1, 1, 0, 0, "channel",
     "Refuses further items. Getters see the end of file once the channel is drained.",
     "(make-channel)"},
    {"make-group", new_group, 0, 0, 0, 0, "", "A new group, within the one in force.", ""},
    {"%make-daemon-group", new_daemon_group, 0, 0, 0, 0, "",
     "A new group, outside the one in force, that is killed when the program ends.", ""},
    {"group?", is_group, 1, 1, PRIMITIVE_PREDICATE, 0, "object", "Whether it is a group.", "1"},
    {"%adopt-group!", adopt_group, 1, 1, 0, 0, "group", "Notes a use of the group.",
     "(make-group)"},
    {"%stop-group!", stop_group, 1, 1, 0, 0, "group", "Tells a group's futures to stop.",
     "(make-group)"},
    {"group-resume!", resume_group, 1, 1, 0, 0, "group", "Lets a stopped group's futures go on.",
     "(make-group)"},
    {"%kill-group!", kill_group, 1, 1, 0, 0, "group", "Tells a group's futures to end.",
     "(make-group)"},
    {"%excuse-group!", excuse_group, 1, 1, 0, 0, "group",
     "Kills a group, and keeps the failures in it out of the final report.", "(make-group)"},
    {"%census", take_census, 0, 0, 0, 0, "",
     "A placeholder that is determined when every busy worker has split its stack.", NULL},
    {"%group-emptied", emptied, 1, 1, 0, 0, "group",
     "A value that is settled when the group has no tasks.", "(make-group)"},
    {"cancelled?", is_cancelled, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether it is what the placeholder of a killed future raises.", "1"},
    {NULL},
};

/* Membership, and the conditions that a group passes down. */
#include "vm/tasks/group.h"

#include "vm/tasks/placeholder.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"
#include "vm/tasks/waiter.h"

enum { EPOCH_SHIFT = 8 };

/* Guards the lists of members, the flags and the census. */
static spin_lock lock;

/* Counts the first change to a group's conditions, and those to groups with others within them. */
static int64_t epoch;

static struct queue held;

static struct {
  value done; /* a placeholder, or #f */
  size_t answers_due;
} census = {FALSE_VALUE, 0};

static value program = FALSE_VALUE, daemons = FALSE_VALUE;

void groups_start(void) {
  gc_add_root(&program);
  gc_add_root(&daemons);
  gc_add_root(&held.first);
  gc_add_root(&held.last);
  gc_add_root(&census.done);
}

static struct member *as_member(value v) { return (struct member *)object_words(v); }

static unsigned own_flags(value group) {
  return (unsigned)fixnum_value(__atomic_load_n(&as_group(group)->flags, __ATOMIC_SEQ_CST));
}

static void set_own_flags(value group, unsigned flags) {
  __atomic_store_n(&as_group(group)->flags, make_fixnum(flags), __ATOMIC_SEQ_CST);
}

static value parent_of(value group) {
  return __atomic_load_n(&as_member(group)->group, __ATOMIC_ACQUIRE);
}

value make_group(value parent, enum group_flag flags) {
  if (parent != FALSE_VALUE && !(own_flags(parent) & GROUP_HAS_INNER)) {
    spin_acquire(&lock);
    set_own_flags(parent, own_flags(parent) | GROUP_HAS_INNER);
    spin_release(&lock);
  }
  const value group = make_object(TYPE_GROUP, SLOTS_OF(struct group), FALSE_VALUE);
  as_member(group)->group = parent;
  as_group(group)->flags = make_fixnum(flags);
  as_group(group)->inherited = make_fixnum(0);
  return group;
}

/* Under the lock. Flags change before the epoch does, so what is noted under an epoch holds every
 * change up to it. A note carries its own epoch, and so needs no ordering. */
static void change_conditions(value group, unsigned flags) {
  set_own_flags(group, flags);
  if ((flags & GROUP_HAS_INNER) || __atomic_load_n(&epoch, __ATOMIC_RELAXED) == 0)
    __atomic_add_fetch(&epoch, 1, __ATOMIC_SEQ_CST);
}

static int64_t noted(value group) {
  return fixnum_value(__atomic_load_n(&as_group(group)->inherited, __ATOMIC_RELAXED));
}

/* Groups may nest very deeply, so the answer is noted in all on the way that share it. */
static unsigned inherited_condition(value group, int64_t now) {
  unsigned condition = 0;
  size_t sharers = 0;
  for (value at = group; at != FALSE_VALUE;) {
    const int64_t note = noted(at);
    if (note >> EPOCH_SHIFT == now) {
      condition |= (unsigned)note & GROUP_CONDITIONS;
      break;
    }
    sharers += condition == 0;
    at = parent_of(at);
    condition |= at == FALSE_VALUE ? 0 : own_flags(at) & GROUP_CONDITIONS;
  }
  for (value at = group; sharers > 0; sharers--, at = parent_of(at))
    __atomic_store_n(&as_group(at)->inherited, make_fixnum(now << EPOCH_SHIFT | condition),
                     __ATOMIC_RELAXED);
  return condition;
}

unsigned group_condition(value group) {
  const int64_t now = __atomic_load_n(&epoch, __ATOMIC_SEQ_CST);
  if (now == 0 || group == FALSE_VALUE)
    return 0;
  return inherited_condition(group, now) | (own_flags(group) & GROUP_CONDITIONS);
}

static bool is_listed(value group) {
  return group != FALSE_VALUE && !(own_flags(group) & GROUP_UNLISTED);
}

static bool should_move(value group, value in_force) {
  value at = in_force;
  while (at != FALSE_VALUE && at != group && at != parent_of(group))
    at = parent_of(at);
  return at != group && (at != FALSE_VALUE || !is_listed(parent_of(group)));
}

void group_adopt(value group, value in_force) {
  if (own_flags(group) & GROUP_USED)
    return;
  spin_acquire(&lock);
  if (!(own_flags(group) & GROUP_USED) && as_group(group)->first == FALSE_VALUE &&
      should_move(group, in_force)) {
    set_own_flags(in_force, own_flags(in_force) | GROUP_HAS_INNER);
    gc_store(&as_member(group)->group, in_force);
    __atomic_store_n(&as_group(group)->inherited, make_fixnum(0), __ATOMIC_RELAXED);
  }
  set_own_flags(group, own_flags(group) | GROUP_USED);
  spin_release(&lock);
}

/* ---- Members ---- */

void group_join(value task) {
  if (!is_listed(as_member(task)->group))
    return;
  spin_acquire(&lock);
  for (value member = task; is_listed(as_member(member)->group);) {
    const value group = as_member(member)->group;
    const value first = as_group(group)->first;
    gc_store(&as_member(member)->next, first);
    gc_store(&as_group(group)->first, member);
    if (first != FALSE_VALUE) {
      gc_store(&as_member(first)->previous, member);
      break;
    }
    member = group;
  }
  spin_release(&lock);
}

static void unlink_member(value v) {
  struct member *const member = as_member(v);
  if (member->previous == FALSE_VALUE)
    gc_store(&as_group(member->group)->first, member->next);
  else
    gc_store(&as_member(member->previous)->next, member->next);
  if (member->next != FALSE_VALUE)
    gc_store(&as_member(member->next)->previous, member->previous);
  member->previous = member->next = FALSE_VALUE;
}

void group_leave(value task) {
  if (!is_listed(as_member(task)->group))
    return;
  spin_acquire(&lock);
  for (value member = task; is_listed(as_member(member)->group);) {
    const value group = as_member(member)->group;
    unlink_member(member);
    if (as_group(group)->first != FALSE_VALUE)
      break;
    placeholder_determine_from_outside(as_group(group)->emptied, TRUE_VALUE);
    as_group(group)->emptied = FALSE_VALUE;
    member = group;
  }
  spin_release(&lock);
}

value group_emptied(value group) {
  const value fresh = make_placeholder(FALSE_VALUE);
  spin_acquire(&lock);
  if (as_group(group)->first != FALSE_VALUE && as_group(group)->emptied == FALSE_VALUE)
    gc_store(&as_group(group)->emptied, fresh);
  const value emptied = as_group(group)->emptied;
  spin_release(&lock);
  return emptied;
}

/* ---- Stopping and killing ---- */

static void visit_task(gc_word *words, void *unused) {
  task_wake_if_killed((value)words + GC_TAG_OBJECT);
}

static value first_task(value member) {
  while (has_type(member, TYPE_GROUP))
    member = as_group(member)->first;
  return member;
}

static value next_task(value group, value at) {
  while (as_member(at)->next == FALSE_VALUE && as_member(at)->group != group)
    at = as_member(at)->group;
  return first_task(as_member(at)->next);
}

static void wake_members(value group) {
  for (value task = first_task(group); task != FALSE_VALUE; task = next_task(group, task))
    task_wake_if_killed(task);
}

size_t group_tasks(value group, value *tasks, size_t capacity) {
  size_t count = 0;
  spin_acquire(&lock);
  for (value task = first_task(group); task != FALSE_VALUE; task = next_task(group, task), count++)
    if (count < capacity)
      tasks[count] = task;
  spin_release(&lock);
  return count;
}

static void release_held(void) {
  for (value task; (task = queue_pop(&held)) != FALSE_VALUE;)
    scheduler_make_ready(task);
}

/* This changes the condition, and then reads whether workers are busy and tasks are waiting. They
 * say so, and then read the condition. All that is sequentially consistent, so neither slips past.
 */
void group_signal(value group, enum group_flag how) {
  spin_acquire(&lock);
  change_conditions(group, own_flags(group) | how);
  scheduler_request_all(REQUEST_GROUPS);
  if (how & GROUP_KILLED) {
    wake_members(group);
    release_held();
  }
  spin_release(&lock);
  if ((how & GROUP_KILLED) && !is_listed(group))
    gc_each_object(TYPE_TASK, visit_task, NULL);
}

void group_resume(value group) {
  spin_acquire(&lock);
  change_conditions(group, own_flags(group) & ~(unsigned)GROUP_STOPPED);
  release_held();
  spin_release(&lock);
}

bool group_hold(value task) {
  if (group_condition(as_member(task)->group) != GROUP_STOPPED)
    return false;
  spin_acquire(&lock);
  const bool is_stopped = group_condition(as_member(task)->group) == GROUP_STOPPED;
  if (is_stopped)
    queue_push(&held, task);
  spin_release(&lock);
  return is_stopped;
}

/* ---- The groups at the top ---- */

static value top_group(value *slot, enum group_flag flags) {
  value group = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
  if (group != FALSE_VALUE)
    return group;
  const value fresh = make_group(FALSE_VALUE, flags);
  return __atomic_compare_exchange_n(slot, &group, fresh, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)
             ? fresh
             : group;
}

value group_of_program(void) { return top_group(&program, GROUP_UNLISTED); }
value group_of_daemons(void) { return top_group(&daemons, GROUP_USED); }

void daemons_end(void) {
  group_signal(group_of_daemons(), GROUP_KILLED | GROUP_FORCED | GROUP_EXCUSED);
}

void groups_begin_anew(void) {
  __atomic_store_n(&daemons, FALSE_VALUE, __ATOMIC_RELAXED);
  if (group_condition(group_of_program()))
    __atomic_store_n(&program, FALSE_VALUE, __ATOMIC_RELAXED);
}

/* ---- The census ---- */

value group_census(void) {
  const value fresh = make_placeholder(FALSE_VALUE);
  spin_acquire(&lock);
  if (census.done == FALSE_VALUE)
    census.done = fresh;
  const value done = census.done;
  census.answers_due += scheduler_request_all(REQUEST_CENSUS);
  spin_release(&lock);
  return done;
}

void group_census_answer(void) {
  spin_acquire(&lock);
  if (--census.answers_due == 0) {
    placeholder_determine_from_outside(census.done, TRUE_VALUE);
    census.done = FALSE_VALUE;
  }
  spin_release(&lock);
}

/* Under the lock, a census either has asked the worker or will see that it is not busy. */
void group_census_excuse(struct worker *worker) {
  spin_acquire(&lock);
  const bool was_asked = worker_take_request(worker, REQUEST_CENSUS);
  spin_release(&lock);
  if (was_asked)
    group_census_answer();
}

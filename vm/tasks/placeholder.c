/* Determining placeholders. Waiters form a stack, which is exchanged for BUSY while one is pushed,
 * and for CLOSED once the result is in. */
#include "vm/tasks/placeholder.h"

#include "runtime/error.h"
#include "vm/observe/hooks.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"
#include "vm/tasks/waiter.h"

#define CLOSED TRUE_VALUE
#define BUSY EMPTY_LIST

/* Failures, newest first. Noticed ones are dropped whenever the list has doubled. */
static struct {
  spin_lock lock;
  value newest;
  size_t count, count_to_prune;
} failures = {.newest = FALSE_VALUE};

/* Held while one placeholder is determined as another, so that two tasks cannot close a cycle. */
static spin_lock chain_lock;

void placeholders_start(void) { gc_add_root(&failures.newest); }

value make_placeholder(value origin) {
  const value object = allocate_object(TYPE_PLACEHOLDER, SLOTS_OF(struct placeholder));
  const value placeholder = object - GC_TAG_OBJECT + GC_TAG_PLACEHOLDER;
  as_placeholder(placeholder)->result = GC_OPEN;
  as_placeholder(placeholder)->waiters = FALSE_VALUE;
  as_placeholder(placeholder)->origin = origin;
  if (this_worker)
    this_worker->placeholders++;
  return placeholder;
}

static struct failure *as_failure(value v) { return (struct failure *)object_words(v); }

static bool is_noticed(value failure) {
  return __atomic_load_n(&as_failure(failure)->is_noticed, __ATOMIC_RELAXED) != FALSE_VALUE ||
         (group_condition(as_failure(failure)->group) & GROUP_EXCUSED);
}

static void prune_failures(void) {
  enum { FEW = 16 };
  failures.count = 1;
  for (value kept = failures.newest; kept != FALSE_VALUE; kept = as_failure(kept)->older) {
    value older = as_failure(kept)->older;
    while (older != FALSE_VALUE && is_noticed(older))
      older = as_failure(older)->older;
    gc_store(&as_failure(kept)->older, older);
    failures.count++;
  }
  failures.count_to_prune = 2 * failures.count + FEW;
}

value make_failed_placeholder(value raised, value trace, value group) {
  const bool is_cancellation =
      is_error(raised) && as_error(raised)->kind == make_fixnum(ERROR_CANCELLED);
  const value failure = make_object_from(
      TYPE_VECTOR, SLOTS_OF(struct failure),
      (const value[]){raised, trace, make_boolean(is_cancellation), group, FALSE_VALUE});
  const value placeholder = make_placeholder(failure);
  as_placeholder(placeholder)->waiters = CLOSED;
  if (is_cancellation)
    return placeholder;
  spin_acquire(&failures.lock);
  gc_store(&as_failure(failure)->older, failures.newest);
  failures.newest = failure;
  if (++failures.count > failures.count_to_prune)
    prune_failures();
  spin_release(&failures.lock);
  return placeholder;
}

value take_unnoticed_failures(void) {
  spin_acquire(&failures.lock);
  value failure = failures.newest;
  failures.newest = FALSE_VALUE;
  spin_release(&failures.lock);
  value list = EMPTY_LIST;
  for (; failure != FALSE_VALUE; failure = as_failure(failure)->older)
    if (!is_noticed(failure))
      list = cons(cons(as_failure(failure)->raised, as_failure(failure)->trace), list);
  return list;
}

static value origin_of(value placeholder) {
  return __atomic_load_n(&as_placeholder(placeholder)->origin, __ATOMIC_ACQUIRE);
}

struct failure *placeholder_failure(value resolved) {
  const value origin = is_placeholder(resolved) ? origin_of(resolved) : FALSE_VALUE;
  return is_vector(origin) ? as_failure(origin) : NULL;
}

static bool exchange_if(value *slot, value expected, value wanted) {
  if (!__atomic_compare_exchange_n(slot, &expected, wanted, false, __ATOMIC_SEQ_CST,
                                   __ATOMIC_SEQ_CST))
    return false;
  gc_barrier(slot, wanted);
  return true;
}

bool placeholder_hold_back(value task, value result) {
  const value placeholder = as_task(task)->placeholder;
  if (is_placeholder(result) || !is_placeholder(placeholder))
    return false;
  gc_store(&as_task(task)->result, result);
  return exchange_if(&as_placeholder(placeholder)->waiters, FALSE_VALUE, CLOSED);
}

/* Otherwise the waiters close only after the result is in, so they are read first. */
bool placeholder_is_held_back(value placeholder) {
  const struct placeholder *const fields = as_placeholder(placeholder);
  return __atomic_load_n(&fields->waiters, __ATOMIC_ACQUIRE) == CLOSED &&
         __atomic_load_n(&fields->result, __ATOMIC_ACQUIRE) == GC_OPEN &&
         has_type(origin_of(placeholder), TYPE_TASK);
}

bool placeholder_hand_over(value placeholder) {
  if (!placeholder_is_held_back(placeholder))
    return false;
  const value task = origin_of(placeholder);
  gc_store(&as_placeholder(placeholder)->result, as_task(task)->result);
  if (is_observing())
    observe_join(task);
  return true;
}

bool is_deferred(value v) { return is_placeholder(v) && is_pair(origin_of(v)); }

/* Exchanges the stack of waiters for `mark`, unless it is CLOSED, and returns it. */
static value take_waiters(value placeholder, value mark) {
  value *const slot = &as_placeholder(placeholder)->waiters;
  for (int tries = 0;; spin_relax(&tries)) {
    const value newest = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
    if (newest == CLOSED || (newest != BUSY && exchange_if(slot, newest, mark)))
      return newest;
  }
}

static void push_waiter(value waiter, value newest) {
  gc_store(&as_waiter(waiter)->next, newest);
  waiters_prune(waiter, newest, FALSE_VALUE);
}

/* A determiner stores the result and then closes the stack. So a waiter is either pushed in time to
 * be taken, or acquires CLOSED and with it the result.
 *
 * One that meets a deferred placeholder is woken to look for itself, as starting that allocates. */
void placeholder_enlist(value placeholder, value waiter) {
  for (value v = resolve(placeholder); is_placeholder(v) && !is_settled(v) && !is_deferred(v);
       v = resolve(v)) {
    const value newest = take_waiters(v, BUSY);
    if (newest != CLOSED) {
      push_waiter(waiter, newest);
      gc_store(&as_placeholder(v)->waiters, waiter);
      return;
    }
  }
  waiter_wake(waiter);
}

static value reverse_waiters(value waiter) {
  value reversed = FALSE_VALUE;
  while (waiter != FALSE_VALUE) {
    const value next = as_waiter(waiter)->next;
    gc_store(&as_waiter(waiter)->next, reversed);
    reversed = waiter;
    waiter = next;
  }
  return reversed;
}

static enum determination set_result(value placeholder, value *result) {
  if (__atomic_load_n(&as_placeholder(placeholder)->result, __ATOMIC_ACQUIRE) != GC_OPEN)
    return ALREADY_DETERMINED;
  *result = resolve(*result);
  if (*result == placeholder)
    return WOULD_BE_CYCLE;
  return exchange_if(&as_placeholder(placeholder)->result, GC_OPEN, *result) ? DETERMINED
                                                                             : ALREADY_DETERMINED;
}

enum determination placeholder_determine(value placeholder, value result) {
  const bool is_chained = is_placeholder(result);
  if (is_chained)
    spin_acquire(&chain_lock);
  const enum determination determination = set_result(placeholder, &result);
  if (is_chained)
    spin_release(&chain_lock);
  if (determination != DETERMINED)
    return determination;
  value waiter = reverse_waiters(take_waiters(placeholder, CLOSED));
  while (waiter != FALSE_VALUE) {
    const value next = as_waiter(waiter)->next;
    as_waiter(waiter)->next = FALSE_VALUE;
    if (!waiter_is_stale(waiter))
      placeholder_enlist(result, waiter);
    waiter = next;
  }
  return DETERMINED;
}

void placeholder_determine_from_outside(value placeholder, value result) {
  if (is_placeholder(placeholder))
    placeholder_determine(placeholder, result);
}

void placeholder_demand(value placeholder) {
  const value origin = is_placeholder(placeholder) ? origin_of(placeholder) : FALSE_VALUE;
  if (!is_pair(origin))
    return;
  const value task = make_task(car(origin), EMPTY_LIST, cdr(origin));
  as_task(task)->placeholder = placeholder;
  if (exchange_if(&as_placeholder(placeholder)->origin, origin, task)) {
    group_join(task);
    if (is_observing())
      observe_wake(task);
    scheduler_make_ready(task);
  }
}

/* Lazy task creation: splitting a stack at a mark.
 *
 * Whichever side stays in the cache is not moved. For an idle worker, the parent of the oldest mark
 * goes to the heap, and the mark becomes the task end. For a wait, the child of the newest mark
 * goes, and the parent carries on. Either way the parent keeps the task object, and the child gets
 * a new one. Everything is allocated before anything is changed, since allocation may fail.
 *
 * A split for the parent's sake leaves `fp` and `pc` alone, so it may be made under a primitive. */
#include "vm/extent.h"
#include "vm/observe/hooks.h"
#include "vm/stack.h"
#include "vm/tasks/placeholder.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/shelf.h"
#include "vm/tasks/task.h"

static value make_child(value mark, value parent_extent) {
  const value child = make_task(FALSE_VALUE, FALSE_VALUE, parent_extent);
  const value placeholder = make_placeholder(child);
  const struct instruction *const future = frame_of(mark).pc - 1;
  gc_store(&as_task(child)->placeholder, placeholder);
  gc_store(&as_task(child)->made_in, code_value(routine_of(future)->code));
  as_task(child)->flags = make_fixnum((int64_t)future->index << TASK_INDEX_SHIFT);
  return child;
}

static void save(value task, value frames, value extent, struct segment segment) {
  gc_store(&as_task(task)->frames, frames);
  gc_store(&as_task(task)->extent, extent);
  task_set(task, TASK_OWNS_EXTENT, segment_outer(segment) != FALSE_VALUE);
}

/* The segment under a mark, and the anchor that holds its extent: NULL for the current extent. */
struct parent {
  struct segment segment;
  const struct anchor *keeper;
};

static struct parent innermost(const struct worker *worker) {
  return (struct parent){stack_segment(worker->now.fp), NULL};
}

static bool has_parent(struct parent child) { return *child.segment.bottom != task_end_address; }

static struct parent parent_of(struct parent child) {
  const bool keeps = segment_outer(child.segment) != FALSE_VALUE;
  return (struct parent){stack_parent_segment(child.segment.bottom),
                         keeps ? child.segment.anchor : child.keeper};
}

static void split_off(struct worker *worker, struct parent parent, bool shelves) {
  value *const mark = parent.segment.top;
  const value extent = parent.keeper ? parent.keeper->outer : worker->now.extent;
  const value frames = segment_save(parent.segment);
  const value child = make_child(*mark, extent);
  const value task = worker->now.task;
  group_join(child);
  save(task, frames, extent, parent.segment);
  gc_store(&as_task(task)->result, as_task(child)->placeholder);
  *mark = task_end_address;
  worker->now.task = child;
  if (is_observing())
    observe_split(worker, task, child, !shelves);
  if (shelves) {
    shelf_push(worker, task);
    return;
  }
  worker->splits++;
  scheduler_preempt(worker, task);
}

bool split_oldest(struct worker *worker) {
  if (worker->shelf) {
    shelf_release_oldest(worker);
    return true;
  }
  struct parent oldest = innermost(worker);
  if (!has_parent(oldest))
    return false;
  while (has_parent(oldest))
    oldest = parent_of(oldest);
  split_off(worker, oldest, false);
  return true;
}

/* The oldest must go first, but a stack is walked from the newest. So a walk cuts the marks into
 * stretches, which are then taken in reverse. */
static void split_many(struct worker *worker, struct parent newest, size_t count, bool shelves) {
  enum { STRETCHES = 128 };
  struct parent starts[STRETCHES];
  const size_t length = (count + STRETCHES - 1) / STRETCHES, last = (count - 1) / length;
  starts[0] = newest;
  for (size_t i = 1; i <= last; i++) {
    starts[i] = starts[i - 1];
    for (size_t step = 0; step < length; step++)
      starts[i] = parent_of(starts[i]);
  }
  for (size_t i = last + 1; i-- > 0;)
    if (length == 1)
      split_off(worker, starts[i], shelves);
    else
      split_many(worker, starts[i], i == last ? count - last * length : length, shelves);
}

static void split_every_mark(struct worker *worker, bool shelves) {
  if (!__atomic_load_n(&stack_may_hold_marks, __ATOMIC_RELAXED))
    return;
  const struct parent child = innermost(worker);
  size_t count = 0;
  for (struct parent parent = child; has_parent(parent); parent = parent_of(parent))
    count++;
  if (count > 0)
    split_many(worker, parent_of(child), count, shelves);
}

void split_all(struct worker *worker) {
  shelf_release_all(worker);
  split_every_mark(worker, false);
}

void split_all_to_shelf(struct worker *worker) { split_every_mark(worker, true); }

value task_detach(struct worker *worker) {
  struct activation *const now = &worker->now;
  const struct segment segment = stack_segment(now->fp);
  const value frames = segment_save(segment);
  if (*segment.bottom == task_end_address) {
    const value task = now->task;
    save(task, frames, now->extent, segment);
    now->task = now->extent = FALSE_VALUE;
    now->fp = NULL;
    now->next = NEXT_SCHEDULE;
    return task;
  }
  const value outer = segment_outer(segment);
  const value child = make_child(*segment.bottom, outer != FALSE_VALUE ? outer : now->extent);
  group_join(child);
  save(child, frames, now->extent, segment);
  stack_leave_future(now, segment);
  if (is_observing())
    observe_detach(worker, child);
  now->result = as_task(child)->placeholder;
  now->next = NEXT_RETURN;
  worker->splits++;
  return child;
}

/* Starting, stopping and inspecting jobs. The debugger's thread waits for a job in a vm_call of its
 * own, so it is a worker meanwhile and Ctrl-C ends just that wait. */
#include "vm/tasks/job.h"

#include "vm/extent.h"
#include "vm/primitive.h"
#include "vm/stack.h"
#include "vm/tasks/placeholder.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"
#include "vm/tasks/waiter.h"
#include "vm/trace.h"

/* A vector. */
struct job {
  gc_word preamble;
  value task, group;
  value result;  /* a placeholder */
  value stopped; /* a placeholder for (raised . trace) */
  value reason;
};

enum {
  LOCKS_PARAMETER = 3, /* the key of `lock-holdings`, in lib/mult/internal/control.sld */
  TASKS_LOOKED_AT = 200,
};

/* The job that is being waited for, or #f. */
static value watched = FALSE_VALUE;

static struct job *as_job(value v) { return (struct job *)object_words(v); }

static struct outcome call_primitive(const char *name, value arguments) {
  return vm_call(primitive_procedure(primitive_find(name)), arguments);
}

/* A worker answers a census just before it obeys a stop, so only a second shows that it has. */
static void let_workers_obey(void) {
  for (int round = 0; round < 2; round++) {
    const struct outcome census = call_primitive("%census", EMPTY_LIST);
    if (!census.failed)
      call_primitive("touch", LIST(census.result));
  }
}

static bool holds_lock(value extent) {
  if (extent == FALSE_VALUE)
    return false;
  for (value at = as_extent(extent)->parameters; is_pair(at); at = cdr(at))
    if (car(car(at)) == make_fixnum(LOCKS_PARAMETER))
      return true;
  return false;
}

/* ---- Running ---- */

value job_start(value procedure) {
  static bool is_rooted;
  if (!is_rooted)
    gc_add_root(&watched);
  is_rooted = true;

  const value group = make_group(group_of_program(), GROUP_USED);
  const value task = make_task(procedure, EMPTY_LIST, make_extent(EMPTY_LIST, group));
  task_set(task, TASK_IS_OUTERMOST, true);
  const value result = make_placeholder(task);
  gc_store(&as_task(task)->placeholder, result);
  const value slots[] = {task, group, result, FALSE_VALUE, FALSE_VALUE};
  return make_object_from(TYPE_VECTOR, COUNT_OF(slots), slots);
}

bool job_stop_for_error(value raised, value trace) {
  const struct activation *const now = &this_worker->now;
  const value job = __atomic_load_n(&watched, __ATOMIC_ACQUIRE);
  if (job == FALSE_VALUE || now->task != as_job(job)->task ||
      *stack_segment(now->fp).bottom != task_end_address || holds_lock(now->extent) ||
      is_error_of(raised, ERROR_MEMORY) || (group_condition(as_job(job)->group) & GROUP_KILLED))
    return false;
  const value failure = cons(raised, trace);
  group_signal(as_job(job)->group, GROUP_STOPPED);
  placeholder_determine_from_outside(as_job(job)->stopped, failure);
  return true;
}

void job_kill(value job) {
  const value group = as_job(job)->group;
  group_signal(group, GROUP_KILLED | GROUP_EXCUSED);
  let_workers_obey();
  if (call_primitive("touch", LIST(group_emptied(group))).failed)
    group_signal(group, GROUP_KILLED | GROUP_FORCED);
}

static bool some_task_holds_lock(value job) {
  value tasks[TASKS_LOOKED_AT];
  const size_t count = group_tasks(as_job(job)->group, tasks, COUNT_OF(tasks));
  for (size_t i = 0; i < count && i < COUNT_OF(tasks); i++)
    if (holds_lock(as_task(tasks[i])->extent))
      return true;
  return false;
}

static value waiting_traces(value job) {
  struct task_view views[TASKS_LOOKED_AT];
  size_t count = job_tasks(job, views, COUNT_OF(views));
  value traces = EMPTY_LIST;
  for (count = count < COUNT_OF(views) ? count : COUNT_OF(views); count > 0; count--)
    traces = cons(views[count - 1].trace, traces);
  return traces;
}

static struct outcome stop(value job, value raised, value trace) {
  gc_store(&as_job(job)->reason, raised);
  if (some_task_holds_lock(job))
    job_kill(job);
  return (struct outcome){true, raised, trace};
}

/* `error` is what ended the wait: Ctrl-C or a deadlock. */
static struct outcome stop_from_outside(value job, value error) {
  group_signal(as_job(job)->group, GROUP_STOPPED);
  let_workers_obey();
  if (is_error_of(error, ERROR_DEADLOCK))
    gc_store(&as_error(error)->irritants, waiting_traces(job));
  return stop(job, error, trace_task(as_job(job)->task));
}

static struct outcome ending(value job) {
  const value result = resolve(as_job(job)->result);
  struct failure *const failure = placeholder_failure(result);
  if (failure == NULL)
    return (struct outcome){false, result, EMPTY_LIST};
  __atomic_store_n(&failure->is_noticed, TRUE_VALUE, __ATOMIC_RELAXED);
  job_kill(job);
  return (struct outcome){true, failure->raised, failure->trace};
}

struct outcome job_wait(value job) {
  struct job *const parts = as_job(job);
  const bool is_new = parts->stopped == FALSE_VALUE;
  const bool had_result = is_settled(parts->result);
  gc_store(&parts->stopped, make_placeholder(FALSE_VALUE));
  parts->reason = FALSE_VALUE;
  const value events[] = {LIST(parts->result), LIST(parts->stopped)};
  const value arguments =
      LIST(make_object_from(TYPE_VECTOR, COUNT_OF(events), events), FALSE_VALUE);

  __atomic_store_n(&watched, job, __ATOMIC_RELEASE);
  scheduler_set_debugged(parts->group);
  if (is_new) {
    group_join(parts->task);
    scheduler_make_ready(parts->task);
  } else {
    group_resume(parts->group);
  }
  const struct outcome wait = call_primitive("%wait-for-any", arguments);
  scheduler_set_debugged(FALSE_VALUE);
  __atomic_store_n(&watched, FALSE_VALUE, __ATOMIC_RELEASE);

  if (is_settled(parts->stopped)) {
    let_workers_obey();
    return stop(job, car(resolve(parts->stopped)), cdr(resolve(parts->stopped)));
  }
  if (had_result || (!wait.failed && is_settled(parts->result)))
    return ending(job);
  return stop_from_outside(job, wait.result);
}

/* ---- Looking ---- */

enum job_state job_state(value job) {
  const value group = as_job(job)->group;
  if (__atomic_load_n(&as_group(group)->first, __ATOMIC_ACQUIRE) == FALSE_VALUE)
    return JOB_ENDED;
  return group_condition(group) == GROUP_STOPPED ? JOB_STOPPED : JOB_RUNNING;
}

value job_reason(value job) { return as_job(job)->reason; }

static struct task_view view_task(value job, value task) {
  return (struct task_view){as_task(task)->frames, trace_task(task), task == as_job(job)->task,
                            task_is_waiting(task)};
}

size_t job_tasks(value job, struct task_view *views, size_t capacity) {
  const value group = as_job(job)->group;
  const bool was_running = job_state(job) == JOB_RUNNING;
  if (was_running) {
    group_signal(group, GROUP_STOPPED);
    let_workers_obey();
  }
  value *const tasks = object_slots(make_vector(capacity, FALSE_VALUE));
  const size_t count = group_tasks(group, tasks, capacity);
  for (size_t i = 0; i < count && i < capacity; i++)
    gc_barrier(&tasks[i], tasks[i]);

  size_t viewed = 0;
  if (!is_settled(as_job(job)->result) && count > 0)
    views[viewed++] = view_task(job, as_job(job)->task);
  /* The list has the newest first. */
  for (size_t i = count < capacity ? count : capacity; i > 0 && viewed < capacity; i--)
    if (tasks[i - 1] != as_job(job)->task)
      views[viewed++] = view_task(job, tasks[i - 1]);
  if (was_running)
    group_resume(group);
  return count > capacity ? count : viewed;
}

/* `at` is the return address that leads to the frame, whose registers lie above it. */
static void view_frame(const value *at, struct frame_view *view) {
  const struct frame frame = frame_of(*at);
  const struct routine *const routine = routine_of(frame.pc);
  view->code = code_value(routine->code);
  view->index = frame.pc->index - !frame.is_interrupted;
  view->variable_count = 0;

  struct debug_variable named[COUNT_OF(view->variables)];
  const size_t count = debug_variables(view->code, view->index, named, COUNT_OF(named));
  for (size_t i = 0; i < count && i < COUNT_OF(named); i++) {
    const size_t reg = named[i].register_index;
    if (reg >= frame.size || !map_has(live_map(&routine->analysis, frame.pc->index), reg))
      continue;
    const value held = at[frame.size - reg];
    view->variables[view->variable_count].name = named[i].name;
    view->variables[view->variable_count++].content =
        has_type(held, TYPE_BOX) ? object_ref(held, 0) : held;
  }
}

void task_each_frame(const struct task_view *task,
                     bool (*visit)(const struct frame_view *frame, void *context), void *context) {
  for (value chunk = task->frames; chunk != FALSE_VALUE; chunk = as_chunk(chunk)->older) {
    const value *const end = as_chunk(chunk)->words + fixnum_value(as_chunk(chunk)->count);
    for (const value *at = as_chunk(chunk)->words; at < end; at += frame_of(*at).size + 1) {
      struct frame_view view;
      view_frame(at, &view);
      if (!visit(&view, context))
        return;
    }
  }
}

/* Each group has the number of the entry that made it. It is listed until its last task ends. */
#include "cli/repl/debugger.h"

#include "cli/messages.h"
#include "cli/repl/entry.h"
#include "cli/repl/input.h"
#include "runtime/port.h"
#include "runtime/printer.h"
#include "vm/primitive.h"
#include "vm/report.h"
#include "vm/tasks/job.h"

#include <inttypes.h>

enum {
  STOPPED_KEPT = 16, /* so that old mistakes do not hold memory for ever */
  TASKS_SHOWN = 50,
  FRAMES_SHOWN = 30,
  VALUE_BYTES = 200,
};

/* A list of (number . job), newest first. */
static value groups = EMPTY_LIST;

static int64_t number_of(value group) { return fixnum_value(car(group)); }
static value job_of(value group) { return cdr(group); }
static bool is_stopped(value group) { return job_state(job_of(group)) == JOB_STOPPED; }

void debugger_start(void) { gc_add_root(&groups); }

static void forget_ended(void) {
  const value head = cons(FALSE_VALUE, groups);
  for (value before = head; is_pair(cdr(before));)
    if (job_state(job_of(car(cdr(before)))) == JOB_ENDED)
      set_cdr(before, cdr(cdr(before)));
    else
      before = cdr(before);
  groups = cdr(head);
}

static void kill_stopped_after(size_t kept) {
  size_t count = 0;
  for (value rest = groups; is_pair(rest); rest = cdr(rest))
    if (is_stopped(car(rest)) && ++count > kept)
      job_kill(job_of(car(rest)));
  forget_ended();
}

void debugger_kill_stopped(void) { kill_stopped_after(0); }

/* ---- Running ---- */

static value wait_for(value group) {
  fflush(stdout);
  const struct outcome outcome = job_wait(job_of(group));
  ports_flush_standard();
  if (outcome.failed)
    show_error(outcome.result, outcome.trace);
  if (is_stopped(group) && input_is_interactive())
    printf("; group %" PRId64 " is stopped: see ,backtrace ,resume and ,kill\n", number_of(group));
  kill_stopped_after(STOPPED_KEPT);
  return outcome.failed ? FALSE_VALUE : outcome.result;
}

value debugger_run(value procedure, size_t entry_number) {
  /* An entry of several forms may need several numbers. */
  int64_t number = (int64_t)entry_number;
  if (is_pair(groups) && number <= number_of(car(groups)))
    number = number_of(car(groups)) + 1;
  groups = cons(cons(make_fixnum(number), job_start(procedure)), groups);
  return wait_for(car(groups));
}

/* ---- Arguments ---- */

/* Returns 0 if there is none. */
static int64_t take_number(struct source_reader *arguments) {
  const value datum = read_source_datum(arguments);
  if (datum != EOF_VALUE && (!is_fixnum(datum) || fixnum_value(datum) < 1))
    fail_type("the number of a group or a task", datum);
  return datum == EOF_VALUE ? 0 : fixnum_value(datum);
}

/* By default the newest that is stopped, or else the newest. */
static value take_group(struct source_reader *arguments) {
  const int64_t number = take_number(arguments);
  forget_ended();
  for (value rest = groups; is_pair(rest); rest = cdr(rest))
    if (number == 0 ? is_stopped(car(rest)) : number_of(car(rest)) == number)
      return car(rest);
  if (number != 0)
    fail(EMPTY_LIST, "there is no group %" PRId64 ": see ,groups", number);
  if (groups == EMPTY_LIST)
    fail(EMPTY_LIST, "no group is stopped or running");
  return car(groups);
}

/* ---- Commands ---- */

void command_groups(struct source_reader *arguments) {
  forget_ended();
  if (groups == EMPTY_LIST)
    puts("; no group is stopped or running");
  for (value rest = groups; is_pair(rest); rest = cdr(rest)) {
    const value job = job_of(car(rest));
    struct task_view first;
    const size_t count = job_tasks(job, &first, 1);
    printf("group %" PRId64 ": %zu task%s, %s", number_of(car(rest)), count, count == 1 ? "" : "s",
           is_stopped(car(rest)) ? "stopped" : "running");
    if (job_reason(job) != FALSE_VALUE) {
      fputs(": ", stdout);
      report_message(stdout, job_reason(job));
    }
    putchar('\n');
  }
}

static void print_user_place(value trace) {
  for (; is_pair(trace); trace = cdr(trace)) {
    if (!is_vector(car(trace)))
      continue;
    struct debug_place places[DEBUG_PLACES_MAX];
    const size_t count = debug_places(object_ref(car(trace), FRAME_CODE),
                                      fixnum_value(object_ref(car(trace), FRAME_INDEX)), places);
    for (size_t i = 0; i < count; i++)
      if (is_user_place(places[i])) {
        putchar(' ');
        report_call(stdout, places[i]);
        return;
      }
  }
}

void command_tasks(struct source_reader *arguments) {
  const value group = take_group(arguments);
  struct task_view tasks[TASKS_SHOWN];
  const size_t count = job_tasks(job_of(group), tasks, TASKS_SHOWN);
  for (size_t i = 0; i < count && i < TASKS_SHOWN; i++) {
    printf("task %zu (%s): %s", i + 1, tasks[i].is_main ? "main" : "future",
           tasks[i].is_waiting ? "waiting"
           : is_stopped(group) ? "stopped"
                               : "running");
    print_user_place(tasks[i].trace);
    putchar('\n');
  }
  if (count > TASKS_SHOWN)
    printf("; and %zu more\n", count - TASKS_SHOWN);
}

static bool print_frame(const struct frame_view *frame, void *context) {
  size_t *const shown = context;
  struct debug_place places[DEBUG_PLACES_MAX];
  const size_t count = debug_places(frame->code, frame->index, places);
  if (!is_user_place(places[count - 1]))
    return true;
  if (++*shown > FRAMES_SHOWN) {
    puts("...");
    return false;
  }
  for (size_t i = 0; i < count; i++)
    if (is_user_place(places[i])) {
      report_call(stdout, places[i]);
      putchar('\n');
    }
  for (size_t i = 0; i < frame->variable_count; i++) {
    fputs("    ", stdout);
    print_to_file(stdout, frame->variables[i].name, PRINT_WRITE, VALUE_BYTES);
    fputs(" = ", stdout);
    print_to_file(stdout, frame->variables[i].content, PRINT_WRITE, VALUE_BYTES);
    putchar('\n');
  }
  return true;
}

void command_backtrace(struct source_reader *arguments) {
  const value group = take_group(arguments);
  const size_t number = take_number(arguments);
  const size_t index = number > 0 ? number - 1 : 0;
  struct task_view tasks[TASKS_SHOWN];
  if (index >= job_tasks(job_of(group), tasks, TASKS_SHOWN) || index >= TASKS_SHOWN)
    fail(EMPTY_LIST, "there is no task %zu: see ,tasks", index + 1);
  size_t shown = 0;
  task_each_frame(&tasks[index], print_frame, &shown);
  if (shown == 0)
    puts("; only built-in procedures are on its stack");
}

void command_resume(struct source_reader *arguments) {
  entry_print(wait_for(take_group(arguments)));
}

void command_kill(struct source_reader *arguments) {
  const value group = take_group(arguments);
  job_kill(job_of(group));
  ports_flush_standard();
  printf("%s; group %" PRId64 " is killed\n", port_output_was_at_line_start() ? "" : "\n",
         number_of(group));
}

/* Jobs, for a debugger. A job is a call in a group of its own, which an uncaught error or Ctrl-C
 * stops where it stands, so that it can be looked at and then resumed or killed.
 *
 * One thread uses these functions, outside any vm_call. */
#ifndef MULT_JOB_H
#define MULT_JOB_H

#include "vm/debug.h"
#include "vm/vm.h"

enum job_state {
  JOB_RUNNING, /* or waiting */
  JOB_STOPPED,
  JOB_ENDED, /* its futures too */
};

/* A job that calls a procedure of no arguments, whose result must not be a placeholder. */
value job_start(value procedure);

/* Resumes the job if it is stopped, and works until its call ends, it stops, or it is stuck. After
 * an error, resuming tries the operation that failed again.
 *
 * A job that holds a lock or has run out of memory is killed rather than stopped, and so is one
 * that a first Ctrl-C does not stop. */
struct outcome job_wait(value job);

/* Ends its tasks, and works until their exits have run or cannot go on. */
void job_kill(value job);

enum job_state job_state(value job);

/* What stopped it, or #f. */
value job_reason(value job);

/* A snapshot of a task. */
struct task_view {
  value frames, trace;
  bool is_main, is_waiting;
};

/* Views some of the job's tasks, with the main one first, and returns how many it has in all. */
size_t job_tasks(value job, struct task_view *views, size_t capacity);

struct frame_view {
  value code;
  size_t index; /* of the instruction */
  size_t variable_count;
  struct {
    value name, content;
  } variables[32]; /* those that are live */
};

/* Shows `visit` a task's frames, innermost first, until it returns false. */
void task_each_frame(const struct task_view *task,
                     bool (*visit)(const struct frame_view *frame, void *context), void *context);

/* For a running task whose raise nothing handles. Returns whether that has stopped its job. */
bool job_stop_for_error(value raised, value trace);

#endif

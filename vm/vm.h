/* Running Scheme from C. */
#ifndef MULT_VM_H
#define MULT_VM_H

#include "runtime/object.h"

enum vm_tier { TIER_INTERPRET, TIER_NATIVE_WHEN_HOT, TIER_NATIVE_AT_ONCE };

struct vm_options {
  struct gc_options gc;
  unsigned workers; /* 0: the CPUs that this process may use */
  enum vm_tier tier;
  bool count_futures; /* native code counts futures only on request */
  bool always_split;  /* for debugging: every future becomes a task */
  bool perf_map;      /* name native code for `perf` */
};

/* Starts the heap and the VM, and attaches the calling thread. Other threads start with the first
 * future. Returns false, with errno set, if there is not enough memory. */
bool vm_start(const struct vm_options *options);

struct outcome {
  bool failed;
  value result; /* not touched; or what was raised and not handled */
  value trace;  /* of a failure */
};

/* Runs a procedure on a list of arguments as a new task, and works as a worker until that task has
 * ended. Any attached thread may call it, and so may a primitive; the task then inherits the
 * caller's parameters and group. If nothing could ever wake the task, it fails with ERROR_DEADLOCK,
 * whose irritants are the traces of the waiting tasks. */
struct outcome vm_call(value procedure, value arguments);

/* The same, in a group that the caller made (vm/tasks/group.h) and may stop or kill later. */
struct outcome vm_call_in_group(value procedure, value arguments, value group);

/* The same, for a thread that is not a worker and whose call Ctrl-C is to leave alone. */
struct outcome vm_call_aside(value procedure, value arguments);

/* What the running task has bound the built-in parameter with this key to, or `fallback`. */
value vm_parameter(value key, value fallback);

/* Ends the threads of SRFI 18, and works until no future can still run. Returns the failures that
 * nothing touched, oldest first, as a list of (raised . trace), and forgets them. */
value vm_drain(void);

/* For Ctrl-C; safe in a signal handler. The outermost vm_call kills what it started, and fails
 * with ERROR_INTERRUPTED; vm_drain kills what any such call has started. Handlers must be installed
 * with SA_ONSTACK. */
void vm_interrupt(void);

/* A trace is a list of frames, innermost first. A frame is a vector with these slots. An element
 * that is not a vector is a symbol that separates two parts:
 *   more      frames were left out here
 *   future    the next frame is where the future was made
 *   touched   the frames that follow are those of the toucher */
enum frame_slot {
  FRAME_CODE,
  FRAME_INDEX,   /* of the instruction, as a fixnum */
  FRAME_REPEATS, /* how many times in a row, as a fixnum */
  FRAME_SLOTS
};

struct vm_statistics {
  uint64_t futures, splits, placeholders;
  unsigned workers;
};

struct vm_statistics vm_statistics(void);

#endif

/* Leaving C code early: for an error, or to wait.
 *
 * A task has no C stack of its own, so a primitive cannot wait where it stands. It escapes, the VM
 * parks the task, and the primitive is called again from its start. A primitive therefore touches
 * all that it needs before it changes anything.
 */
#ifndef MULT_ESCAPE_H
#define MULT_ESCAPE_H

#include "runtime/object.h"

#include <setjmp.h>

enum escape_kind {
  ESCAPE_RAISE,       /* raise the subject */
  ESCAPE_TOUCH,       /* wait for the subject, a placeholder */
  ESCAPE_TOUCH_LIST,  /* wait for all tails of the subject, so that a long stream costs one retry */
  ESCAPE_TOUCH_ITEMS, /* the same, and for the elements of that list or vector */
  ESCAPE_TOUCH_LISTS, /* wait for all tails of each list in the subject, a list */
  ESCAPE_TOUCH_DEEP,  /* wait for all that the subject's pairs, vectors and records hold */
  ESCAPE_READABLE,    /* wait until the subject, a descriptor as a fixnum, can be read */
  ESCAPE_WRITABLE,
  ESCAPE_INTERRUPT, /* let the scheduler deal with Ctrl-C or a kill */
};

struct cleanup {
  void (*run)(void *context);
  void *context;
  struct cleanup *outer;
};

/* Use:  struct catcher catcher;
 *       if (CATCH(&catcher)) { ...it has been removed; look at catcher.kind... }
 *       else { ...; catcher_remove(&catcher); } */
struct catcher {
  jmp_buf place;
  volatile enum escape_kind kind;
  volatile value subject;
  struct cleanup *cleanups;
  struct catcher *outer;
};

struct catcher *catcher_install(struct catcher *catcher);
void catcher_remove(const struct catcher *catcher);
#define CATCH(catcher) _setjmp(catcher_install(catcher)->place)

_Noreturn void escape(enum escape_kind kind, value subject);

/* `run` is called when an escape passes, or by cleanup_pop: for locks and malloc'ed memory. */
void cleanup_push(struct cleanup *cleanup, void (*run)(void *context), void *context);
void cleanup_pop(const struct cleanup *cleanup);

/* Like `resolve`, but halves a chain of placeholders, so that following it often stays cheap. */
value resolve_and_shorten(value v);

value touch_slowly(value placeholder, enum escape_kind kind);

/* The value that `v` stands for. */
static inline value touch(value v) {
  return unlikely(is_placeholder(v)) ? touch_slowly(v, ESCAPE_TOUCH) : v;
}

/* For a tail of a list that is needed to its end. */
static inline value touch_tail(value v) {
  return unlikely(is_placeholder(v)) ? touch_slowly(v, ESCAPE_TOUCH_LIST) : v;
}

/* A long loop calls this every few thousand steps, where it is safe to start over. It lets other
 * threads collect, and escapes only if the task is to be stopped. */
void check_interrupts(void);

/* The same without the safepoint, for a loop that relies on addresses. */
void escape_if_wanted(void);

/* Until cleanup_pop neither of those escapes: for work that follows an effect. */
void interrupts_defer(struct cleanup *cleanup);

/* Set by the VM: lets other tasks get on while a primitive runs. It may allocate. */
extern void (*serve_requests_in_place)(void);

/* Set by the VM: whether the running task has been told to stop. */
extern bool (*escape_is_wanted)(void);

/* Set by the VM: tries to give an open placeholder its value, with no allocation and no wait. */
extern bool (*placeholder_settles_at_once)(value placeholder);

/* For code that recurses over programs: true when under 256 KB of C stack are left. */
bool c_stack_is_low(void);

#endif

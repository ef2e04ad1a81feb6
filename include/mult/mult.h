/* Mult, for C programs. Build with `pkg-config --cflags --libs mult`; docs/embedding.md is the
 * manual.
 *
 * A mult_value may sit in any local variable or argument of an attached thread, with no handle: the
 * collector scans C stacks and registers. One in static or malloc'ed memory needs mult_add_root.
 *
 * Errors are values. A function that fails returns a failure, and a function that is given a
 * failure where it needs a value returns that failure, so a chain of calls needs only one check, at
 * its end.
 */
#ifndef MULT_MULT_H
#define MULT_MULT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef uintptr_t mult_value;

/* ---- Starting and ending ---- */

/* Zero gives each field its default. */
struct mult_options {
  size_t heap_max;  /* bytes; by default, most of what the process may use */
  unsigned workers; /* by default, one for each processor */
  bool no_jit;
  uintptr_t reserved[4];
};

/* Starts the one Mult of this process, and attaches the calling thread. `options` may be NULL.
 * Returns false, with errno set, if memory is short or Mult has been started before. */
bool mult_start(const struct mult_options *options);

/* Works until no future can still run, and flushes all ports. Returns false, after a report on
 * standard error, if a future failed untouched or output was lost. Mult can still be used. */
bool mult_finish(void);

/* Stops the running mult_eval, mult_load or mult_call, which fails. Safe in a signal handler, which
 * must have been installed with SA_ONSTACK. */
void mult_interrupt(void);

/* ---- Threads ---- */

/* Any other thread uses Mult between these two. One that ends is detached. */
void mult_attach(void);
void mult_detach(void);

/* A collection waits for every attached thread, so one that blocks or computes for long does that
 * between these two, where it must not call Mult. Its locals stay valid. They keep errno, and do
 * not nest. */
void mult_leave(void);
void mult_enter(void);

/* Keeps the value in `*place` alive and up to date, for the life of the process. */
void mult_add_root(mult_value *place);

/* ---- Running Scheme. A result may be a placeholder, which the functions below wait for. ---- */

/* Evaluates forms as the REPL would, and returns the value of the last. */
mult_value mult_eval(const char *text);

/* Runs a program as the command would, from source or from a .mtc file, and returns the value of
 * its last form. Its definitions are its own: to share a file's, evaluate (load "FILE"). */
mult_value mult_load(const char *path);
mult_value mult_load_bytes(const char *name, const void *bytes, size_t length);

/* Adds a folder to the search for libraries, and returns true or a failure. */
mult_value mult_add_library_path(const char *folder);

/* Variables of the environment that mult_eval uses. mult_define returns `content`. */
mult_value mult_lookup(const char *name);
mult_value mult_define(const char *name, mult_value content);

mult_value mult_call(mult_value procedure, size_t count, const mult_value *arguments);

/* Waits for a placeholder. Any other value is its own result. */
mult_value mult_touch(mult_value object);

/* ---- Procedures written in C ---- */

/* It gets touched arguments, may run on any worker and on several at once, and may call Mult. If it
 * returns a failure, that is raised. */
typedef mult_value mult_function(size_t count, const mult_value *arguments, void *context);

enum { MULT_ANY_COUNT = -1 };

/* A procedure that takes from `minimum` to `maximum` arguments. The name is for messages. */
mult_value mult_procedure(const char *name, int minimum, int maximum, mult_function *function,
                          void *context);

/* ---- Failures ---- */

/* It does not wait: a placeholder that is still open has not failed. */
bool mult_failed(mult_value object);

/* A failure that holds a new error object, as from (error message irritant ...). */
mult_value mult_fail(const char *message, size_t count, const mult_value *irritants);

/* What a failure raised; false for any other value. */
mult_value mult_raised(mult_value failure);

/* Prints a failure as the command would, with its place and callers. */
void mult_report(FILE *file, mult_value failure);

/* ---- From C to Scheme. Text is UTF-8, and is copied. ---- */

mult_value mult_boolean(bool truth);
mult_value mult_integer(int64_t number);
mult_value mult_real(double number);
mult_value mult_string(const char *text);
mult_value mult_symbol(const char *text);
mult_value mult_bytevector(const void *bytes, size_t length);
mult_value mult_cons(mult_value first, mult_value rest);
mult_value mult_list(size_t count, const mult_value *items);

/* ---- From Scheme to C. Each gives false or NULL for a failure or a value of another type. ---- */

bool mult_is_true(mult_value object);
bool mult_is_pair(mult_value object);
bool mult_to_integer(mult_value object, int64_t *number);
bool mult_to_real(mult_value object, double *number);

/* These point into the heap, and last as long as a local variable points into them. The text of a
 * string or a symbol is a copy, with a final NUL; the bytes are the bytevector's own. `length` may
 * be NULL. */
const char *mult_to_text(mult_value object, size_t *length);
uint8_t *mult_to_bytes(mult_value object, size_t *length);

/* A failure if it is not a pair. */
mult_value mult_car(mult_value pair);
mult_value mult_cdr(mult_value pair);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif

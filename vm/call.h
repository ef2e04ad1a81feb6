/* Calls that need more than a jump: rest lists, case-lambda, primitives as values, and errors.
 *
 * A procedure of several arities has code with no bytecode, which only picks other code. For a
 * case-lambda, the clauses are the closure's free variables. For a primitive, they are small
 * wrappers, made when a count is first used. */
#ifndef MULT_CALL_H
#define MULT_CALL_H

#include "vm/worker.h"

/* The clause that takes the call, or #f. Any other procedure is its own one clause. */
value procedure_clause(value procedure, size_t count);

bool procedure_accepts(value procedure, size_t count);
_Noreturn void fail_argument_count(value procedure, size_t count);

value make_arity_dispatcher(size_t count, const value *clauses);

static inline bool code_only_picks(const struct code *code) {
  return code->bytecode == FALSE_VALUE;
}

/* Does NEXT_CALL, as far as NEXT_ENTER. */
void call_adapt(struct activation *activation);

/* Sets up NEXT_CALL at the newest return address. */
void call_prepare(struct activation *activation, value procedure, size_t count, const value *args);

/* The same for `count` arguments in `args` and a list of `more`, however long it is. It replaces
 * the innermost frame, if there is one. */
void call_prepare_list(struct activation *activation, value procedure, size_t count,
                       const value *args, value more);

#endif

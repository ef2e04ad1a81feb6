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

/* Sets up a call at the newest return address. */
static inline void call_prepare(struct activation *activation, value procedure, size_t count,
                                const value *args) {
  const struct routine *const routine = code_routine(as_code(as_closure(procedure)->code));
  const bool is_exact = routine->exact_count == (int32_t)count;
  *frame_register(activation->fp, 0) = procedure;
  for (size_t i = 0; i < count; i++)
    *frame_register(activation->fp, 1 + i) = args[i];
  activation->pc = is_exact ? routine->instructions : NULL;
  activation->pending = is_exact ? 0 : count + 1;
  activation->next = is_exact ? NEXT_ENTER : NEXT_CALL;
}

/* The same for `count` arguments in `args` and a list of `more`, however long it is. It replaces
 * the innermost frame, if there is one. */
void call_prepare_list(struct activation *activation, value procedure, size_t count,
                       const value *args, value more);

#endif

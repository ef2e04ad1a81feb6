/* The interpreter. */
#ifndef MULT_INTERPRET_H
#define MULT_INTERPRET_H

#include "vm/worker.h"

void interpreter_start(void);

/* Does what the worker has to do next, and goes on until its stack is empty, a poll fails, or C
 * code escapes. */
void interpret(struct worker *worker);

/* The handler of an operation, fused with that of its follower (or NULL) where that pays. */
const void *interpreter_handler(const struct operation *operation,
                                const struct operation *follower);

/* The handler of an operation whose constant may move, or whose primitive works on the stack. */
const void *interpreter_rare_handler(const struct operation *operation);

#endif

/* A failure is a placeholder that has failed, so Scheme raises it again wherever it is needed. No
 * escape may reach the host's frames: each public function catches its own. */
#ifndef MULT_EMBED_FAILURE_H
#define MULT_EMBED_FAILURE_H

#include "include/mult/mult.h"
#include "runtime/escape.h"
#include "vm/vm.h"

void failures_start(void);

value failure_of_escape(const struct catcher *catcher);
value value_of_outcome(struct outcome outcome);

/* Waits, and escapes for a failure. */
value need_value(value object);

/* The body of a public function: returns the expression's value, or a failure if it escapes. */
#define RETURN_CAUGHT(expression)                                                                  \
  struct catcher catcher;                                                                          \
  if (CATCH(&catcher))                                                                             \
    return failure_of_escape(&catcher);                                                            \
  const value caught_result = (expression);                                                        \
  catcher_remove(&catcher);                                                                        \
  return caught_result

#endif

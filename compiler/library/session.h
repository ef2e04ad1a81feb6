/* The compiler's lock, and running Scheme from inside the compiler.
 *
 * One thread at a time runs the compiler's C code. It lets go of the lock while a transformer runs,
 * since that may move to another worker, call `eval`, or wait for a task that does. */
#ifndef MULT_SESSION_H
#define MULT_SESSION_H

#include "compiler/tree.h"

/* The key of the parameter that holds the current struct use. lib/mult/internal/loader.sld agrees.
 */
enum { USE_PARAMETER = 100 };

/* An escape ends a session too. */
void session_begin(struct cleanup *session);
void session_end(const struct cleanup *session);

/* The value of an expression, computed in a session of its own. */
#define IN_SESSION(expression)                                                                     \
  ({                                                                                               \
    struct cleanup session;                                                                        \
    session_begin(&session);                                                                       \
    const value result = (expression);                                                             \
    session_end(&session);                                                                         \
    result;                                                                                        \
  })

/* These return the procedure's value. What it raises is raised again, with `place` if it has none.
 */
value run_scheme(value procedure, value arguments, struct place place);
value run_for_macro(value procedure, value arguments, value needs, value use, struct place place);

/* Something that (mult internal loader) exports. The second instantiates it. */
value loader_cell(const char *name);
value loader_procedure(const char *name);

/* A procedure that instantiates the libraries and then calls `procedure` on the arguments. */
value after_libraries(value libraries, value procedure, value arguments);

#endif

/* An executable from `mult compile --exe` is this command with a program attached:
 *
 *   | mult | a .mtc file | its length, in 8 bytes | "Mult exe" |
 */
#ifndef MULT_EXECUTABLE_H
#define MULT_EXECUTABLE_H

#include "runtime/object.h"

/* The parts of such a file, as a list of bytevectors. */
value executable_with(value container);

/* Whether this process is one. It may be asked before the heap is started. */
bool executable_has_program(void);

/* The attached .mtc file, as a bytevector. */
value executable_program(void);

#endif

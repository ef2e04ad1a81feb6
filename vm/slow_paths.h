/* What instructions do outside their common cases. The worker's frame has been shown. */
#ifndef MULT_SLOW_PATHS_H
#define MULT_SLOW_PATHS_H

#include "vm/worker.h"

/* Returns the instruction to go on with, which is `pc` again if the obstacle has been removed. */
const struct instruction *slow_path(value *fp, const struct instruction *pc);

/* Stores or tests what an instruction's primitive has returned, and returns the next instruction.
 */
const struct instruction *finish_primitive(value *fp, const struct instruction *pc, value result);

/* Runs a control primitive in place of the innermost frame. */
void control_path(struct activation *activation);

#endif

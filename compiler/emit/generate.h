/* From a procedure's tree to its code object. */
#ifndef MULT_GENERATE_H
#define MULT_GENERATE_H

#include "compiler/node.h"

void generate_procedure(const struct procedure *procedure);

#endif

/* Printing code over several lines, for ,expand. */
#ifndef MULT_LAYOUT_H
#define MULT_LAYOUT_H

#include "runtime/object.h"

#include <stdio.h>

/* Only what is under `quote` may be circular. Very long code is cut. */
void print_code(FILE *file, value code);

#endif

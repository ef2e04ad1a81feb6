/* Bytecode as text. */
#ifndef MULT_DISASSEMBLE_H
#define MULT_DISASSEMBLE_H

#include "vm/code.h"

#include <stdio.h>

/* Lists code and then, once each, all the code that its constants lead to. */
void disassemble(FILE *file, value code);

#endif

/* Writing a file whole or not at all. */
#ifndef MULT_OUTPUT_FILE_H
#define MULT_OUTPUT_FILE_H

#include "runtime/object.h"

/* `contents` is a list of bytevectors. On an ERROR_FILE, any older file is as it was. */
void write_output_file(const char *path, value contents, bool executable);

#endif

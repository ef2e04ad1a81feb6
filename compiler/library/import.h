/* import and define-library. */
#ifndef MULT_IMPORT_H
#define MULT_IMPORT_H

#include "compiler/expand/body.h"

/* The name as plain data. */
value parse_library_name(const struct expander *x, value form);

/* These compile the library if it is new. */
value find_library(struct expander *x, value name_form);
value find_internal_library(const char *last_part);

/* Whether `x`, or an expansion that waits for it, is that of the library with this key. */
bool is_being_defined(const struct expander *x, value key);

/* Adds a list of import sets to the top level of `x`. Returns the users' libraries among them. */
value import_sets(struct expander *x, value sets);

void import_at_top_level(struct expander *x, struct body *body, value form);

/* Returns the library, compiled but not registered. */
value define_library(const struct expander *importer, value form);

/* Registers the libraries of a file, but for those whose names are taken. */
void compile_library_file(const struct expander *importer, value source);
void compile_builtin_file(value source);

#endif

/* Compiling the forms of a top level into one procedure. */
#ifndef MULT_TOP_LEVEL_H
#define MULT_TOP_LEVEL_H

#include "compiler/expand/globals.h"

struct top_level {
  struct arena arena;
  struct expander expander;
  struct code_unit unit;
  struct globals globals;
  struct body body;
  struct tree_options options;
};

void top_levels_start(void);

/* `importer` may be NULL. Forms are then given to scan_form. */
void top_level_open(struct top_level *top, value library, const struct expander *importer);

/* Returns (needs . procedure). A library, program or script also keeps both. */
value top_level_finish(struct top_level *top);

/* A library of the kind TOP_SCRIPT or TOP_INTERACTIVE, with the names that scripts see. */
value make_open_library(enum library_kind kind);

value interaction_environment(void);

/* Returns (needs . procedure). For `eval`, the form must be in tail position. */
value compile_form(value form, value library, bool is_tail);

/* The program or script as a library, or #f for a script that must run form by form. */
value compile_main(value forms);

/* Reads the files that such a script will need, as far as that can be told without running it. */
void survey_script(value forms);

/* What the command has asked for. */
struct compiler_settings {
  const char *dump;
  FILE *dump_file;
  bool skips_optimiser;
  bool warns;
};

extern struct compiler_settings compiler_settings;

value take_warnings(void);

#endif

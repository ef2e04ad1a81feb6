/* Finding the sources of libraries and included files.
 *
 * Each has a key: for a library, its path below a folder of the search ("a/b.sld"); for an included
 * file, its path. Sources can be kept under their keys, to be embedded in a .mtc file, and embedded
 * sources are found in place of files. */
#ifndef MULT_FILES_H
#define MULT_FILES_H

#include "compiler/expand/expander.h"

void files_start(void);
void add_library_folder(const char *folder);

/* The folder of this source is searched last. Until then it is the working folder. */
void set_main_source(value source);

/* Lists of (key . source). Keeping starts with the main source. */
void keep_sources(value main_source);
value kept_sources(void);
void embed_sources(value sources);

/* From now on only embedded sources are found, and they are built in. */
void begin_image(void);
bool is_building_image(void);

/* Returns #f if there is none. `x` may be NULL. */
value find_library_source(const struct expander *x, value name);
_Noreturn void fail_library_missing(const struct expander *x, value name_form);

/* A list of syntax objects. */
value read_forms(value source, bool fold_case);

/* The forms of the files that a list of strings names. */
value include_files(struct expander *x, value names, bool fold_case);

/* For `load`: a relative path that is not in the working folder may be beside the main source. A
 * .mtc file gives the source of its program, and its other sources are embedded. */
value load_source(const char *path);

#endif

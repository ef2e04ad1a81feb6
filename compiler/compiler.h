/* The compiler, as the command and embedders see it.
 *
 * Call these on an attached thread, under a catcher (runtime/escape.h): read and syntax errors are
 * raised. They take the compiler's lock, so a task that is in `eval` does them no harm.
 *
 * Compiling runs nothing but macros and what they need. A result called a procedure takes no
 * arguments and is meant for vm_call: it instantiates the libraries that it needs, then runs the
 * forms, and returns the value of the last one.
 */
#ifndef MULT_COMPILER_H
#define MULT_COMPILER_H

#include "runtime/object.h"

/* ---- Starting ---- */

/* After vm_start. The image must last as long as the process; it is NULL in mult-boot. */
void compiler_start(const uint8_t *image, size_t bytes);

/* Adds a folder to the search for libraries, after those added before. The folder of a program's
 * own source is searched last, without being added. MULT_PATH is the caller's business. */
void compiler_add_library_path(const char *folder);

/* Shows the output of a pass (see compiler/tree.h) for all that is compiled from now on. */
void compiler_dump(const char *pass, FILE *file);
void compiler_skip_optimiser(void);

/* Compiles libraries into an image, and returns it as a bytevector. Each file is named relative to
 * `root` ("scheme/base.sld" under "lib"), in any order. The bytes depend only on those names and
 * the files' contents. The compiler must have been started without an image. */
value compiler_build_image(const char *root, const char *const *files, size_t count);

/* ---- Programs and scripts; a source is as in runtime/source.h ---- */

value compile_source(value source); /* a procedure */

/* The two parts of a .mtc file. */
struct compiled_program {
  /* A list of (key . source), where a key is a string: the program first, then its libraries and
   * included files. */
  value sources;
  /* A bytevector, which refers to the sources by position and to built-ins by name. It is empty
   * for a script that runs form by form. */
  value code;
};

struct compiled_program compile_for_saving(value source);

/* A procedure. With `code` #f, or if the built-in libraries are not those that the code was
 * compiled against, it is compiled again from `sources`, and no file is read. */
value compiler_load(struct compiled_program program);

/* For `mult disasm`: a list of (title . procedure), a title being a string. They are the bodies of
 * the user libraries and of the program that was last compiled or loaded. */
value compiler_program_units(void);

/* Warnings are collected only after this call. */
void compiler_enable_warnings(void);

/* The warnings since the last call, oldest first, as error objects with a place. The one for an
 * unbound name has the kind ERROR_UNBOUND. */
value compiler_take_warnings(void);

/* ---- The REPL and -e, which share the interaction environment ---- */

/* A procedure. `form` is a syntax object or a plain datum. Run it before compiling the next. */
value compile_interactive(value form);

/* Binds a variable there, as `define` would. */
void compiler_define(value symbol, value content);

/* What `form` expands to, as a datum. It defines nothing. */
value compiler_expand(value form);

/* ---- Names, for completion and suggestions; none of these instantiates a library ---- */

/* The symbols that are bound at the top level of the last program or script, or else in the
 * interaction environment. */
value compiler_bound_names(void);

/* The names, such as (srfi 1), of the public libraries that export `symbol`. */
value compiler_libraries_exporting(value symbol);

/* The names of the public libraries in the image, and the symbols that one of them exports. */
value compiler_library_names(void);
value compiler_library_exports(value name);

#endif

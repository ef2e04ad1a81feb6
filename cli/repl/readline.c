/* Finding readline at run time. */
#include "cli/repl/readline.h"

#include <dlfcn.h>

#define QUOTE(text) #text
#define LIBRARY_NAME(version) "libreadline.so." QUOTE(version)

bool readline_load(struct readline *library) {
  void *const handle = dlopen(LIBRARY_NAME(RL_VERSION_MAJOR), RTLD_NOW | RTLD_LOCAL);
  if (handle == NULL)
    return false;
  bool found = true;
#define NAME(name) found &= (library->name = (__typeof__(name) *)dlsym(handle, #name)) != NULL;
  READLINE_NAMES(NAME)
#undef NAME
  return found;
}

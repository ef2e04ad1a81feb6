/* `mult make-image FOLDER -o OUT`: compiles every .sld file under a folder, for the build. */
#include "cli/commands.h"
#include "cli/messages.h"
#include "cli/output_file.h"
#include "compiler/compiler.h"
#include "runtime/error.h"

#include <errno.h>
#include <fnmatch.h>
#include <ftw.h>
#include <stdlib.h>

/* nftw passes no context. */
static struct {
  const char **names; /* relative to the root */
  size_t count, root_length;
} found;

static int note_file(const char *path, const struct stat *status, int kind, struct FTW *where) {
  if (kind != FTW_F || fnmatch("*.sld", path + where->base, FNM_PERIOD) != 0)
    return 0;
  const char *const name = path + found.root_length;
  const char **const names = reallocarray(found.names, found.count + 1, sizeof *names);
  if (names == NULL)
    return -1;
  found.names = names;
  names[found.count] = strdup(name + strspn(name, "/"));
  return names[found.count++] == NULL ? -1 : 0;
}

enum exit_status make_image(const char *root, const char *output) {
  enum { OPEN_FOLDERS_MAX = 8 };
  found.root_length = strlen(root);
  if (nftw(root, note_file, OPEN_FOLDERS_MAX, 0) != 0)
    fail_as(ERROR_FILE, EMPTY_LIST, "cannot list %s: %s", root, strerror(errno));
  compiler_enable_warnings();
  const value image = compiler_build_image(root, found.names, found.count);
  show_warnings();
  write_output_file(output, LIST(image), false);
  return STATUS_SUCCESS;
}

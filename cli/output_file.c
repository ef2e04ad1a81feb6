/* A file is written beside its place and renamed into it. A device or a pipe is just written. */
#include "cli/output_file.h"

#include "cli/signals.h"
#include "runtime/error.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* The functions below return 0 or an errno. */

static int write_bytes(int descriptor, const uint8_t *bytes, size_t length) {
  while (length > 0) {
    const ssize_t written = write(descriptor, bytes, length);
    if (written < 0 && errno != EINTR)
      return errno;
    if (written > 0) {
      bytes += written;
      length -= written;
    }
  }
  return 0;
}

static int write_and_close(int descriptor, value contents) {
  int problem = 0;
  for (; problem == 0 && is_pair(contents); contents = cdr(contents))
    problem = write_bytes(descriptor, object_bytes(car(contents)), object_length(car(contents)));
  if (problem == 0 && fsync(descriptor) != 0 && errno != EINVAL && errno != EROFS)
    problem = errno;
  return close(descriptor) != 0 && problem == 0 ? errno : problem;
}

static int write_in_place(const char *path, value contents) {
  const int descriptor = open(path, O_WRONLY | O_CLOEXEC);
  return descriptor < 0 ? errno : write_and_close(descriptor, contents);
}

static int write_and_rename(const char *path, value contents, mode_t mode) {
  const char *const slash = strrchr(path, '/');
  const int folder_length = slash != NULL ? (int)(slash + 1 - path) : 0;
  char temporary[PATH_MAX];
  if (snprintf(temporary, sizeof temporary, "%.*s.mult-XXXXXX", folder_length, path) >= PATH_MAX)
    return ENAMETOOLONG;
  const int descriptor = mkostemp(temporary, O_CLOEXEC);
  if (descriptor < 0)
    return errno;
  fchmod(descriptor, mode); /* some file systems have no modes */
  int problem = write_and_close(descriptor, contents);
  if (problem == 0 && rename(temporary, path) != 0)
    problem = errno;
  if (problem != 0)
    unlink(temporary);
  return problem;
}

static int replace_file(const char *path, value contents, bool executable) {
  const mode_t mask = umask(0);
  umask(mask);
  char target[PATH_MAX]; /* so that a symbolic link stays one */
  sigset_t signals;
  signals_block(&signals);
  const int problem = write_and_rename(realpath(path, target) != NULL ? target : path, contents,
                                       (executable ? 0777 : 0666) & ~mask);
  pthread_sigmask(SIG_SETMASK, &signals, NULL);
  return problem;
}

void write_output_file(const char *path, value contents, bool executable) {
  struct stat status;
  const int problem = stat(path, &status) == 0 && !S_ISREG(status.st_mode)
                          ? write_in_place(path, contents)
                          : replace_file(path, contents, executable);
  if (problem != 0)
    fail_as(ERROR_FILE, EMPTY_LIST, "cannot write %s: %s", path, strerror(problem));
}

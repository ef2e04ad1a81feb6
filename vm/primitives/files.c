/* Files and directories. Names are UTF-8, whatever the locale. */
#include "runtime/descriptor.h"
#include "runtime/number/number.h"
#include "runtime/port_state.h"
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/primitive.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *expect_path(value v) { return string_to_system(expect_string(v)); }

/* `result` is that of a system call. */
static value succeed(int result, const char *action, const char *path) {
  if (result != 0)
    fail_system(errno, action, path);
  return UNSPECIFIED;
}

static value open_file(value name, int flags, enum port_ability ability) {
  const char *const path = expect_path(name);
  const int descriptor = descriptor_open(path, flags);
  if (descriptor < 0)
    fail_system(errno, "open", path);
  struct stat status;
  if (fstat(descriptor, &status) == 0 && S_ISDIR(status.st_mode)) {
    close(descriptor);
    fail_system(EISDIR, "open", path);
  }
  return make_descriptor_port(descriptor, ability, path);
}

enum { REPLACE = O_WRONLY | O_CREAT | O_TRUNC, APPEND = O_WRONLY | O_CREAT | O_APPEND };

static value open_input(const value *args, size_t count) {
  return open_file(args[0], O_RDONLY, CAN_READ_TEXT);
}
static value open_binary_input(const value *args, size_t count) {
  return open_file(args[0], O_RDONLY, CAN_READ_BYTES);
}
static value open_output(const value *args, size_t count) {
  return open_file(args[0], REPLACE, CAN_WRITE_TEXT);
}
static value open_binary_output(const value *args, size_t count) {
  return open_file(args[0], REPLACE, CAN_WRITE_BYTES);
}
static value open_append(const value *args, size_t count) {
  return open_file(args[0], APPEND, CAN_WRITE);
}

static value file_exists_p(const value *args, size_t count) {
  size_t length;
  const char *const path = string_to_utf8(expect_string(args[0]), &length);
  return make_boolean(strlen(path) == length && access(path, F_OK) == 0);
}

static value delete_file(const value *args, size_t count) {
  const char *const path = expect_path(args[0]);
  return succeed(unlink(path), "delete", path);
}

static value rename_file(const value *args, size_t count) {
  const char *const from = expect_path(args[0]);
  const char *const to = expect_path(args[1]);
  if (rename(from, to) != 0)
    fail_as(ERROR_FILE, EMPTY_LIST, "cannot rename %.900s to %.900s: %s", from, to,
            strerror(errno));
  return UNSPECIFIED;
}

static const char *kind_of(mode_t mode) {
  switch (mode & S_IFMT) {
  case S_IFREG: return "regular";
  case S_IFDIR: return "directory";
  case S_IFLNK: return "link";
  case S_IFIFO: return "pipe";
  case S_IFSOCK: return "socket";
  default: return "device";
  }
}

static double in_seconds(struct timespec time) {
  return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

static value file_status(const value *args, size_t count) {
  const char *const path = expect_path(args[0]);
  struct stat status;
  const int result = touch(args[1]) == FALSE_VALUE ? lstat(path, &status) : stat(path, &status);
  succeed(result, "examine", path);
  return LIST(intern(kind_of(status.st_mode)), make_integer(status.st_size),
              make_flonum(in_seconds(status.st_mtim)), make_fixnum(status.st_mode & 07777));
}

static void close_directory(void *directory) { closedir(directory); }

static value directory_entries(const value *args, size_t count) {
  const char *const path = expect_path(args[0]);
  DIR *directory;
  for (int attempts = 0; !(directory = opendir(path));)
    if (!descriptor_shortage_eased(&attempts))
      fail_system(errno, "list", path);
  struct cleanup cleanup;
  cleanup_push(&cleanup, close_directory, directory);
  value names = EMPTY_LIST;
  for (size_t i = 0;; i++) {
    check_interrupts_at(i);
    errno = 0;
    const struct dirent *const entry = readdir(directory);
    if (!entry)
      break;
    if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
      names = cons(string_from_c(entry->d_name), names);
  }
  succeed(errno, "list", path);
  cleanup_pop(&cleanup);
  return names;
}

static value create_directory(const value *args, size_t count) {
  const char *const path = expect_path(args[0]);
  return succeed(mkdir(path, 0777), "create", path);
}

static value create_unique_directory(const value *args, size_t count) {
  /* string_to_system has made a copy, which mkdtemp may change. */
  char *const path = (char *)expect_path(args[0]);
  succeed(!mkdtemp(path), "create", path);
  return string_from_c(path);
}

static value delete_directory(const value *args, size_t count) {
  const char *const path = expect_path(args[0]);
  return succeed(rmdir(path), "delete", path);
}

static value real_path(const value *args, size_t count) {
  const char *const path = expect_path(args[0]);
  char resolved[PATH_MAX];
  succeed(!realpath(path, resolved), "find", path);
  return string_from_c(resolved);
}

static value change_directory(const value *args, size_t count) {
  const char *const path = expect_path(args[0]);
  return succeed(chdir(path), "change to", path);
}

const struct primitive file_primitives[] = {
    {"open-input-file", open_input, 1, 1, 0, 0, "path", "A textual port that reads the file.",
     "\"/dev/null\""},
    {"open-binary-input-file", open_binary_input, 1, 1, 0, 0, "path",
     "A binary port that reads the file.", "\"/dev/null\""},
    {"open-output-file", open_output, 1, 1, 0, 0, "path",
     "A textual port that writes the file, which it creates or empties.", NULL},
    {"open-binary-output-file", open_binary_output, 1, 1, 0, 0, "path",
     "A binary port that writes the file, which it creates or empties.", NULL},
    {"%open-append-file", open_append, 1, 1, 0, 0, "path",
     "A port that adds text or bytes to the end of the file.", NULL},
    {"file-exists?", file_exists_p, 1, 1, PRIMITIVE_PREDICATE, 0, "path",
     "Whether there is a file or directory of that name.", "\"/dev/null\""},
    {"delete-file", delete_file, 1, 1, 0, 0, "path", "Deletes the file.", NULL},
    {"%rename-file", rename_file, 2, 2, 0, 0, "from to", "Renames a file, replacing any other.",
     NULL},
    {"%file-status", file_status, 2, 2, 0, 0, "path follow?",
     "A list of the file's kind, size, time of change and permissions.", "\"/dev/null\" #t"},
    {"%directory-entries", directory_entries, 1, 1, 0, 0, "path",
     "The names in the directory, in no order.", "\"/\""},
    {"%create-directory", create_directory, 1, 1, 0, 0, "path", "Creates a directory.", NULL},
    {"%create-unique-directory", create_unique_directory, 1, 1, 0, 0, "pattern",
     "Creates a private directory, replacing the pattern's final XXXXXX, and returns its path.",
     NULL},
    {"%delete-directory", delete_directory, 1, 1, 0, 0, "path", "Deletes an empty directory.",
     NULL},
    {"%real-path", real_path, 1, 1, 0, 0, "path", "The absolute path, with no links or dots.",
     "\"/\""},
    {"%change-directory", change_directory, 1, 1, 0, 0, "path",
     "Changes the working directory of the process.", NULL},
    {NULL},
};

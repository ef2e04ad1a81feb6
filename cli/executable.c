/* Attaching a program to the command, and finding it again. */
#include "cli/executable.h"

#include "runtime/error.h"
#include "runtime/source.h"

#include <fcntl.h>
#include <sys/auxv.h>
#include <unistd.h>

struct trailer {
  uint64_t length;
  char magic[8];
};

static const struct trailer blank_trailer = {0, {'M', 'u', 'l', 't', ' ', 'e', 'x', 'e'}};

/* Where the attached program lies in the open file. */
static struct {
  int descriptor;
  off_t start;
  size_t length;
} attached;

static const char *own_path(void) {
  static const char link[] = "/proc/self/exe";
  return access(link, F_OK) == 0 ? link : (const char *)getauxval(AT_EXECFN);
}

value executable_with(value container) {
  struct trailer trailer = blank_trailer;
  trailer.length = object_length(container);
  return LIST(read_whole_file(own_path()), container,
              make_bytevector_from(sizeof trailer, (const uint8_t *)&trailer));
}

bool executable_has_program(void) {
  const int descriptor = open(own_path(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    return false;
  struct trailer trailer;
  const off_t end = lseek(descriptor, -(off_t)sizeof trailer, SEEK_END);
  if (end < 0 || read(descriptor, &trailer, sizeof trailer) != sizeof trailer ||
      memcmp(trailer.magic, blank_trailer.magic, sizeof trailer.magic) != 0) {
    close(descriptor);
    return false;
  }
  attached.descriptor = descriptor;
  attached.length = trailer.length < (uint64_t)end ? trailer.length : (uint64_t)end;
  attached.start = end - (off_t)attached.length;
  return true;
}

value executable_program(void) {
  const value program = make_raw_object(TYPE_BYTEVECTOR, attached.length);
  const ssize_t got =
      pread(attached.descriptor, object_bytes(program), attached.length, attached.start);
  close(attached.descriptor);
  if (got != (ssize_t)attached.length)
    fail_as(ERROR_FILE, EMPTY_LIST, "cannot read the program in this executable");
  return program;
}

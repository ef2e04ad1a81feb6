/* System calls on descriptors. */
#include "runtime/descriptor.h"

#include "runtime/error.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static bool raise_descriptor_limit(void) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= limit.rlim_max)
    return false;
  limit.rlim_cur = limit.rlim_cur > limit.rlim_max / 2 ? limit.rlim_max : 2 * limit.rlim_cur + 1;
  return setrlimit(RLIMIT_NOFILE, &limit) == 0;
}

bool descriptor_shortage_eased(int *attempts) {
  /* Other threads may take what has just been freed. */
  enum { MOST_ATTEMPTS = 3 };
  if ((errno != EMFILE && errno != ENFILE) || ++*attempts > MOST_ATTEMPTS)
    return false;
  if (errno == ENFILE || !raise_descriptor_limit())
    gc_collect(GC_FULL);
  return true;
}

/* Waits for a moment, or until `descriptor` can be read if it is not negative. Returns whether it
 * can. */
static bool nap(int descriptor) {
  enum { MILLISECONDS = 10 };
  gc_leave();
  const bool is_ready = descriptor_is_ready(descriptor, POLLIN, MILLISECONDS);
  gc_enter();
  if (!is_ready)
    check_interrupts();
  return is_ready;
}

void descriptor_await_input(int descriptor) {
  while (!nap(descriptor))
    continue;
}

/* A plain open of a named pipe waits for the other end, and nothing could interrupt that. Here a
 * reader does not wait, since Linux's poll will; a writer with no reader fails with EAGAIN. */
static int open_at_once(const char *path, int flags) {
  struct stat status;
  if (stat(path, &status) != 0 || !S_ISFIFO(status.st_mode))
    return open(path, flags, 0666);
  const int descriptor = open(path, flags | O_NONBLOCK, 0666);
  if (descriptor >= 0)
    fcntl(descriptor, F_SETFL, flags);
  else if (errno == ENXIO)
    errno = EAGAIN;
  return descriptor;
}

int descriptor_open(const char *path, int flags) {
  for (int attempts = 0;;) {
    gc_leave();
    const int descriptor = open_at_once(path, flags | O_CLOEXEC | O_NOCTTY);
    gc_enter();
    if (descriptor >= 0)
      return descriptor;
    if (errno == EINTR || errno == EAGAIN)
      nap(-1);
    else if (!descriptor_shortage_eased(&attempts))
      return -1;
  }
}

ssize_t descriptor_read(int descriptor, uint8_t *bytes, size_t length) {
  ssize_t size;
  gc_leave();
  do
    size = read(descriptor, bytes, length);
  while (size < 0 && errno == EINTR);
  gc_enter();
  return size;
}

bool descriptor_is_ready(int descriptor, short events, int milliseconds) {
  struct pollfd request = {.fd = descriptor, .events = events};
  int ready;
  do
    ready = poll(&request, 1, milliseconds);
  while (ready < 0 && errno == EINTR);
  return ready != 0;
}

void fail_system(int error_number, const char *action, const char *subject) {
  fail_as(ERROR_FILE, EMPTY_LIST, "cannot %s %.1500s: %s", action, subject, strerror(error_number));
}

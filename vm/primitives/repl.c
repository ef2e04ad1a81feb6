/* What the REPL asks of the VM. */
#include "vm/primitive.h"
#include "vm/tasks/job.h"

#include <poll.h>
#include <unistd.h>

static value wait_for_input(const value *args, size_t count) {
  if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) <= 0)
    escape(ESCAPE_READABLE, make_fixnum(STDIN_FILENO));
  return UNSPECIFIED;
}

static value stop_for_debugger(const value *args, size_t count) {
  return make_boolean(job_stop_for_error(args[0], args[1]));
}

const struct primitive repl_primitives[] = {
    {"%stop-for-debugger", stop_for_debugger, 2, 2, 0, LAZY_ALL, "raised trace",
     "Stops the running task's group if the debugger is waiting for it.", NULL},
    {"%wait-for-input", wait_for_input, 0, 0, 0, 0, "",
     "Waits until the standard input descriptor can be read.", NULL},
    {NULL},
};

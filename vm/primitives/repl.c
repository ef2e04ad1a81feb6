/* What the REPL asks of the VM. */
#include "vm/primitive.h"

#include <poll.h>
#include <unistd.h>

static value wait_for_input(const value *args, size_t count) {
  if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) <= 0)
    escape(ESCAPE_READABLE, make_fixnum(STDIN_FILENO));
  return UNSPECIFIED;
}

const struct primitive repl_primitives[] = {
    {"%wait-for-input", wait_for_input, 0, 0, 0, 0, "",
     "Waits until the standard input descriptor can be read.", NULL},
    {NULL},
};

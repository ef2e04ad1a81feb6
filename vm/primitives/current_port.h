/* The port that a primitive of input or output works on. */
#ifndef MULT_CURRENT_PORT_H
#define MULT_CURRENT_PORT_H

#include "runtime/port_state.h"
#include "vm/vm.h"

/* args[at] if it was given, and otherwise the current port. It is neither touched nor checked. */
static inline value port_argument(const value *args, size_t count, size_t at,
                                  enum standard_port which) {
  if (count > at)
    return args[at];
  const value bound = vm_parameter(make_fixnum(which), FALSE_VALUE);
  return bound == FALSE_VALUE ? standard_port(which) : bound;
}

#endif

/* Limits that the system puts on this process. */
#ifndef MULT_LIMITS_H
#define MULT_LIMITS_H

#include <stdbool.h>
#include <sys/resource.h>

/* Then even address space that is never touched must be used sparingly. */
static inline bool address_space_is_limited(void) {
  struct rlimit limit;
  return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

#endif

/* The shortest decimal that reads back as a given double. */
#ifndef MULT_NUMBER_SHORTEST_H
#define MULT_NUMBER_SHORTEST_H

#include <stdint.h>

/* digits * 10^exponent */
struct decimal {
  uint64_t digits;
  int exponent;
};

/* `number` is finite and above 0. The digits do not end with 0. Of two that are equally short, the
 * result is the nearer. */
struct decimal shortest_decimal(double number);

#endif

/* Errors, as people read them:
 *
 *   sum.mt:8:8: error: car: expected a pair, got 5
 *       8 |   (+ 1 (car x)))
 *         |        ^
 *     in inner at sum.mt:8:8
 *     in outer at sum.mt:9:24 (1000 times)
 *
 * The first place is the innermost one in the user's own code. A report is short however large the
 * values and however deep the stack, and never waits for a placeholder.
 */
#ifndef MULT_REPORT_H
#define MULT_REPORT_H

#include "vm/debug.h"

struct reporter {
  FILE *file;
  bool colour;
  /* Prints lines of advice on a symbol that is not bound. May be NULL. */
  void (*advise)(FILE *file, value name);
  /* Whether users know a built-in procedure by this name. If NULL, traces show none of them. */
  bool (*is_public)(value name);
};

/* `raised` is any value. `trace` is as in vm/vm.h, or #f. */
void report_error(const struct reporter *reporter, value raised, value trace);
void report_warning(const struct reporter *reporter, value warning);

/* Reports what vm_drain returned. */
void report_untouched(const struct reporter *reporter, value failures);

/* The parts of a report. Neither ends its line. */
void report_message(FILE *file, value raised);
void report_call(FILE *file, struct debug_place place);

/* Whether a place is in a program or its libraries, and not in the built-in ones. */
bool is_user_place(struct debug_place place);

#endif

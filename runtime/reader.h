/* Text to data. Nesting is limited only by memory.
 *
 * Bad text fails with ERROR_READ. Text that ends inside a datum fails with ERROR_INCOMPLETE, whose
 * place is where the parenthesis, string or comment opened.
 */
#ifndef MULT_READER_H
#define MULT_READER_H

#include "runtime/object.h"

/* Use:  struct source_reader reader = {.source = source}; */
struct source_reader {
  value source;
  size_t offset; /* of the next byte to read; unchanged by a failure */
  bool fold_case;
};

/* The next form as a syntax object, or EOF_VALUE.
 *
 * A list is a syntax object around plain pairs whose cars are syntax objects; the last cdr is () or
 * a syntax object that holds neither a pair nor (). 'x, `x, ,x, ,@x, #'x, #`x, #,x and #,@x are
 * two-element lists.
 *
 * Syntax objects never form a cycle: a datum with a label, as in #0=(a . #0#), and each reference
 * to it are a syntax object around the plain datum, which has no syntax objects inside it and may
 * be shared or circular. */
value read_syntax(struct source_reader *reader);

/* The next form as plain data, or EOF_VALUE. */
value read_source_datum(struct source_reader *reader);

/* The next datum from a textual input port, or EOF_VALUE. It may escape to wait for input. */
value read_datum(value port);

#endif

/* Which brackets, strings and comments are open in text that is still being typed. The reader has
 * the last word; this only tells when to ask it, and how far to indent. */
#ifndef MULT_NESTING_H
#define MULT_NESTING_H

#include <stdbool.h>
#include <stddef.h>

enum { NESTING_KEPT = 128 };

struct open_list {
  size_t column; /* of the bracket */
  size_t indent; /* for the next line, going by the elements so far */
  size_t elements;
  size_t line; /* of the bracket */
  bool has_body;
};

/* Starts zeroed, but for `column`, which is the width of the prompt. */
struct nesting {
  size_t line, column, depth, comment_depth;
  char quote;  /* that opened a string or a |symbol|, or 0 */
  bool quoted; /* the next element has begun, with ' or the like */
  struct open_list lists[NESTING_KEPT];
};

/* Takes more text, which must end at the end of a line. */
void nesting_scan(struct nesting *nesting, const char *text, size_t length);

static inline bool nesting_is_open(const struct nesting *nesting) {
  return nesting->depth > 0 || nesting->comment_depth > 0 || nesting->quote != 0;
}

/* Whether a form's later lines are indented by two, rather than put under its first argument. */
bool keyword_takes_body(const char *word, size_t length);

/* The column at which the next line should start. */
size_t nesting_indent(const struct nesting *nesting);

#endif

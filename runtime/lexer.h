/* The reader's first half: bytes to tokens.
 *
 * Text may arrive in pieces, and asking for more may escape. So `offset` moves only past whole
 * tokens and comments, and a lexer that is set up again at the same offset carries on correctly.
 */
#ifndef MULT_LEXER_H
#define MULT_LEXER_H

#include "runtime/error.h"

struct lexer {
  const uint8_t *text;
  size_t length;
  size_t offset;
  size_t scanned; /* a string that starts at `offset` does not end before here */
  bool fold_case;
  /* Makes `text` longer, perhaps moving it; returns false at the end of the input. */
  bool (*extend)(struct lexer *lexer);
  /* Raises an error. It must not return. */
  void (*reject)(struct lexer *lexer, enum error_kind kind, size_t offset, const char *message);
};

enum token_kind {
  TOKEN_END,
  TOKEN_ATOM, /* the token's value is the datum */
  TOKEN_LIST, /* the character that must close it */
  TOKEN_VECTOR,
  TOKEN_NUMBERS, /* the numeric_kind of #u8( and the like */
  TOKEN_CLOSE,   /* the character */
  TOKEN_DOT,
  TOKEN_PREFIX,    /* a symbol such as quote */
  TOKEN_COMMENT,   /* #; */
  TOKEN_LABEL,     /* the number of #0= */
  TOKEN_REFERENCE, /* the number of #0# */
};

struct token {
  enum token_kind kind;
  size_t offset;
  value value;
};

void lexer_next(struct lexer *lexer, struct token *token);

/* The message is made as by printf. */
_Noreturn void lexer_fail(struct lexer *lexer, enum error_kind kind, size_t offset,
                          const char *format, ...) PRINTF_LIKE(4);

#endif

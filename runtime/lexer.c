/* Tokens. Each is first scanned to its end, which may fetch more text, and only then decoded. */
#include "runtime/lexer.h"

#include "runtime/buffer.h"
#include "runtime/notation.h"
#include "runtime/number/numeric_vector.h"
#include "runtime/stretch.h"
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "runtime/unicode.h"

#include <stdarg.h>
#include <stdlib.h>
#include <strings.h>

enum { END = -1, MOST_QUOTED = 60 };

void lexer_fail(struct lexer *lexer, enum error_kind kind, size_t offset, const char *format, ...) {
  char message[256];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  lexer->reject(lexer, kind, offset, message);
  abort();
}

/* Complains of the text from `start` to `end`, quoting it. */
static _Noreturn void fail_quoting(struct lexer *lexer, size_t start, size_t end,
                                   const char *what) {
  const int length = end - start < MOST_QUOTED ? (int)(end - start) : MOST_QUOTED;
  lexer_fail(lexer, ERROR_READ, start, "%s %.*s", what, length, lexer->text + start);
}

static int peek_slowly(struct lexer *lexer, size_t at) {
  while (at >= lexer->length)
    if (!lexer->extend(lexer))
      return END;
  return lexer->text[at];
}

static inline int peek(struct lexer *lexer, size_t at) {
  return likely(at < lexer->length) ? lexer->text[at] : peek_slowly(lexer, at);
}

static bool is_line_end(int byte) { return byte == '\n' || byte == '\r'; }
static bool is_blank(int byte) { return byte == ' ' || byte == '\t'; }
static bool is_digit(int byte) { return byte >= '0' && byte <= '9'; }

/* ---- Comments ---- */

static size_t line_comment_end(struct lexer *lexer, size_t at) {
  for (int byte; (byte = peek(lexer, at)) != END && !is_line_end(byte);)
    at++;
  return at;
}

static size_t block_comment_end(struct lexer *lexer, size_t start) {
  size_t at = start + 2;
  for (size_t depth = 1; depth > 0; at++) {
    const int byte = peek(lexer, at);
    if (byte == END)
      lexer_fail(lexer, ERROR_INCOMPLETE, start, "this comment is never closed with |#");
    if (byte == '|' && peek(lexer, at + 1) == '#') {
      depth--;
      at++;
    } else if (byte == '#' && peek(lexer, at + 1) == '|') {
      depth++;
      at++;
    }
  }
  return at;
}

/* ---- Symbols and numbers ---- */

static void check_encoding(struct lexer *lexer, size_t start, size_t end) {
  const size_t bad = start + utf8_valid_length(lexer->text + start, end - start);
  if (bad < end)
    lexer_fail(lexer, ERROR_READ, bad,
               "the byte #x%02X is not UTF-8; if the file is in Latin-1 or a Windows code page, "
               "save it as UTF-8",
               lexer->text[bad]);
}

static void check_characters(struct lexer *lexer, size_t start, size_t end) {
  check_encoding(lexer, start, end);
  for (size_t at = start; at < end;) {
    uint32_t code;
    const size_t size = utf8_decode(lexer->text + at, end - at, &code);
    const char *const complaint = char_complaint(code);
    if (complaint)
      lexer_fail(lexer, ERROR_READ, at, "U+%04X is %s", code, complaint);
    at += size;
  }
}

/* Where a run of bytes that are not delimiters ends. Notes whether any needs a closer look. */
static inline size_t word_end(struct lexer *lexer, size_t at, bool *is_suspect) {
  for (;; at++) {
    while (at < lexer->length && byte_classes[lexer->text[at]] == BYTE_PLAIN)
      at++;
    const int byte = peek(lexer, at);
    if (byte == END || byte_classes[byte] == BYTE_SPACE || byte_classes[byte] == BYTE_DELIMITER)
      return at;
    *is_suspect |= byte_classes[byte] == BYTE_SUSPECT;
  }
}

static size_t checked_word_end(struct lexer *lexer, size_t start) {
  bool is_suspect = false;
  const size_t end = word_end(lexer, start, &is_suspect);
  if (unlikely(is_suspect))
    check_characters(lexer, start, end);
  return end;
}

static bool word_is(const struct lexer *lexer, size_t start, size_t end, const char *word) {
  return strlen(word) == end - start &&
         strncasecmp((const char *)lexer->text + start, word, end - start) == 0;
}

static value intern_folded(const char *text, size_t length) {
  const value folded = string_convert_case(string_from_utf8(text, length), CASE_FOLD);
  text = string_to_utf8(folded, &length);
  return intern_bytes(text, length);
}

static size_t scan_word(struct lexer *lexer, struct token *token) {
  const size_t end = checked_word_end(lexer, token->offset);
  const char *const text = (const char *)lexer->text + token->offset;
  const size_t length = end - token->offset;
  if (length == 1 && text[0] == '.') {
    token->kind = TOKEN_DOT;
    return end;
  }
  if (may_start_number((uint8_t)text[0]))
    token->value = number_parse(text, length, 10);
  if (token->value == FALSE_VALUE)
    token->value = lexer->fold_case ? intern_folded(text, length) : intern_bytes(text, length);
  return end;
}

/* ---- Characters, strings and symbols in bars ---- */

/* The character whose code the hexadecimal digits spell, or -1. */
static int32_t char_coded(const uint8_t *digits, size_t length) {
  int32_t code = length > 0 ? 0 : -1;
  for (size_t i = 0; i < length; i++) {
    const int letter = digits[i] | 0x20;
    if (code > 0x10FFFF || !(is_digit(digits[i]) || (letter >= 'a' && letter <= 'f')))
      return -1;
    code = code * 16 + (is_digit(digits[i]) ? digits[i] - '0' : letter - 'a' + 10);
  }
  return is_scalar_value(code) ? code : -1;
}

static size_t scan_char(struct lexer *lexer, struct token *token) {
  const size_t start = token->offset + 2;
  const int first = peek(lexer, start);
  if (first == END)
    lexer_fail(lexer, ERROR_INCOMPLETE, token->offset, "a character must follow #\\");
  bool is_suspect = false;
  const bool stands_alone =
      byte_classes[first] == BYTE_SPACE || byte_classes[first] == BYTE_DELIMITER;
  const size_t end = stands_alone ? start + 1 : word_end(lexer, start, &is_suspect);
  check_encoding(lexer, start, end);
  const uint8_t *const text = lexer->text + start;
  uint32_t code;
  const size_t size = utf8_decode(text, end - start, &code);
  if (start + size < end) {
    check_characters(lexer, start + size, end);
    int32_t found = char_named((const char *)text, end - start);
    if (found < 0 && (first | 0x20) == 'x')
      found = char_coded(text + 1, end - start - 1);
    if (found < 0)
      fail_quoting(lexer, token->offset, end, "there is no character");
    code = (uint32_t)found;
  }
  token->value = make_char(code);
  return end;
}

/* The offset of the mark that closes the string or symbol at `start`. */
static size_t closing_mark(struct lexer *lexer, size_t start) {
  const int mark = lexer->text[start];
  for (size_t at = lexer->scanned > start ? lexer->scanned : start + 1;;) {
    lexer->scanned = at;
    const int byte = peek(lexer, at);
    if (byte == mark)
      return at;
    if (byte == END)
      lexer_fail(lexer, ERROR_INCOMPLETE, start, "this %s is never closed",
                 mark == '"' ? "string" : "symbol in bars");
    at += byte == '\\' ? 2 : 1;
  }
}

static size_t after_line_end(const uint8_t *text, size_t at) {
  return text[at] == '\r' && text[at + 1] == '\n' ? at + 2 : at + 1;
}

/* The closing mark at `end` stops every loop here. Returns the offset after the escape. */
static size_t decode_escape(struct lexer *lexer, size_t start, size_t end, struct buffer *out) {
  const uint8_t *const text = lexer->text;
  size_t at = start + 1;
  int32_t code = char_escaped_by(text[at]);
  if ((text[at] | 0x20) == 'x') {
    const uint8_t *const stop = memchr(text + at, ';', end - at);
    code = stop ? char_coded(text + at + 1, (size_t)(stop - text) - at - 1) : -1;
    if (code < 0)
      lexer_fail(lexer, ERROR_READ, start,
                 "\\x takes a character's hexadecimal code and a semicolon, as in \\x3bb;");
    at = (size_t)(stop - text);
  }
  if (code >= 0) {
    buffer_add_char(out, (uint32_t)code);
    return at + 1;
  }
  while (is_blank(text[at]))
    at++;
  if (!is_line_end(text[at])) {
    uint32_t letter;
    const size_t size = utf8_decode(text + start + 1, end - start - 1, &letter);
    lexer_fail(lexer, ERROR_READ, start, "there is no escape \\%.*s; a backslash is written \\\\",
               (int)size, text + start + 1);
  }
  for (at = after_line_end(text, at); is_blank(text[at]);)
    at++;
  return at;
}

static size_t scan_quoted(struct lexer *lexer, struct token *token) {
  const size_t end = closing_mark(lexer, token->offset);
  const uint8_t *const text = lexer->text;
  check_encoding(lexer, token->offset + 1, end);
  struct buffer out;
  buffer_start(&out);
  buffer_reserve(&out, end - token->offset);
  for (size_t at = token->offset + 1; at < end;) {
    if (text[at] == '\\') {
      at = decode_escape(lexer, at, end, &out);
    } else if (text[at] == '\r') {
      buffer_add_byte(&out, '\n');
      at = after_line_end(text, at);
    } else {
      buffer_add_byte(&out, text[at++]);
    }
    check_interrupts_at(out.length);
  }
  token->value = text[end] == '"' ? string_from_utf8((const char *)out.bytes, out.length)
                                  : intern_bytes((const char *)out.bytes, out.length);
  return end + 1;
}

/* ---- What starts with # ---- */

static size_t set_token(struct token *token, enum token_kind kind, value v, size_t end) {
  token->kind = kind;
  token->value = v;
  return end;
}

/* The mark is at `at`. `names` stand for ' ` , and ,@ in that order. */
static size_t scan_prefix(struct lexer *lexer, struct token *token, size_t at,
                          const char *const names[4]) {
  const int mark = lexer->text[at];
  if (mark == ',' && peek(lexer, at + 1) == '@')
    return set_token(token, TOKEN_PREFIX, intern(names[3]), at + 2);
  const size_t index = mark == ',' ? 2 : mark == '`';
  return set_token(token, TOKEN_PREFIX, intern(names[index]), at + 1);
}

static size_t scan_label(struct lexer *lexer, struct token *token) {
  int64_t number = 0;
  size_t at = token->offset + 1;
  for (; is_digit(peek(lexer, at)) && number < FIXNUM_MAX / 100; at++)
    number = number * 10 + (lexer->text[at] - '0');
  const int mark = peek(lexer, at);
  if (mark != '=' && mark != '#')
    fail_quoting(lexer, token->offset, checked_word_end(lexer, at), "unknown syntax");
  return set_token(token, mark == '=' ? TOKEN_LABEL : TOKEN_REFERENCE, make_fixnum(number), at + 1);
}

static size_t scan_hash_word(struct lexer *lexer, struct token *token) {
  const size_t start = token->offset;
  const size_t end = checked_word_end(lexer, start);
  if (word_is(lexer, start, end, "#t") || word_is(lexer, start, end, "#true"))
    return set_token(token, TOKEN_ATOM, TRUE_VALUE, end);
  if (word_is(lexer, start, end, "#f") || word_is(lexer, start, end, "#false"))
    return set_token(token, TOKEN_ATOM, FALSE_VALUE, end);
  const char *const text = (const char *)lexer->text + start;
  if (end - start > 1 && strchr("bBoOdDxXeEiI", text[1])) {
    token->value = number_parse(text, end - start, 10);
    if (token->value == FALSE_VALUE)
      fail_quoting(lexer, start, end, "bad number");
    return end;
  }
  const value tag = intern_folded(text + 1, end - start - 1);
  const enum numeric_kind kind = numeric_vector_kind_named(symbol_text(tag), symbol_length(tag));
  if (kind == NUMERIC_NONE || end == lexer->length || lexer->text[end] != '(')
    fail_quoting(lexer, start, end, "unknown syntax");
  return set_token(token, TOKEN_NUMBERS, make_fixnum(kind), end + 1);
}

static size_t scan_hash(struct lexer *lexer, struct token *token) {
  static const char *const names[] = {"syntax", "quasisyntax", "unsyntax", "unsyntax-splicing"};
  const size_t at = token->offset + 1;
  switch (peek(lexer, at)) {
  case '(': return set_token(token, TOKEN_VECTOR, FALSE_VALUE, at + 1);
  case ';': return set_token(token, TOKEN_COMMENT, FALSE_VALUE, at + 1);
  case '\\': return scan_char(lexer, token);
  case '\'':
  case '`':
  case ',': return scan_prefix(lexer, token, at, names);
  case '0' ... '9': return scan_label(lexer, token);
  default: return scan_hash_word(lexer, token);
  }
}

/* A script's #! line, or a directive. */
static size_t directive_end(struct lexer *lexer, size_t start) {
  const int first = peek(lexer, start + 2);
  if (first == '/' || is_blank(first))
    return line_comment_end(lexer, start);
  const size_t end = checked_word_end(lexer, start);
  if (word_is(lexer, start, end, "#!fold-case"))
    lexer->fold_case = true;
  else if (word_is(lexer, start, end, "#!no-fold-case"))
    lexer->fold_case = false;
  else if (!word_is(lexer, start, end, "#!r7rs"))
    fail_quoting(lexer, start, end, "unknown directive");
  return end;
}

/* ---- Any token ---- */

/* Moves to the next token, and returns its first byte. */
static int skip_atmosphere(struct lexer *lexer) {
  for (;;) {
    size_t at = lexer->offset;
    while (at < lexer->length && byte_classes[lexer->text[at]] == BYTE_SPACE)
      at++;
    lexer->offset = at;
    const int byte = peek(lexer, at);
    if (byte == ';')
      lexer->offset = line_comment_end(lexer, at);
    else if (byte == '#' && peek(lexer, at + 1) == '|')
      lexer->offset = block_comment_end(lexer, at);
    else if (byte == '#' && peek(lexer, at + 1) == '!')
      lexer->offset = directive_end(lexer, at);
    else if (byte == END || byte_classes[byte] != BYTE_SPACE)
      return byte;
  }
}

static size_t scan(struct lexer *lexer, struct token *token, int first) {
  static const char *const names[] = {"quote", "quasiquote", "unquote", "unquote-splicing"};
  const size_t at = token->offset;
  switch (first) {
  case END: return set_token(token, TOKEN_END, EOF_VALUE, at);
  case '(': return set_token(token, TOKEN_LIST, make_char(')'), at + 1);
  case '[': return set_token(token, TOKEN_LIST, make_char(']'), at + 1);
  case ')':
  case ']': return set_token(token, TOKEN_CLOSE, make_char((uint32_t)first), at + 1);
  case '\'':
  case '`':
  case ',': return scan_prefix(lexer, token, at, names);
  case '"':
  case '|': return scan_quoted(lexer, token);
  case '#': return scan_hash(lexer, token);
  default: return scan_word(lexer, token);
  }
}

void lexer_next(struct lexer *lexer, struct token *token) {
  const int first = skip_atmosphere(lexer);
  *token = (struct token){TOKEN_ATOM, lexer->offset, FALSE_VALUE};
  lexer->offset = scan(lexer, token, first);
}

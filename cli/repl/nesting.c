/* A rough scanner of Scheme text. */
#include "cli/repl/nesting.h"

#include "runtime/value.h"

#include <fnmatch.h>

static struct open_list *innermost(struct nesting *nesting) {
  return nesting->depth > 0 && nesting->depth <= NESTING_KEPT ? &nesting->lists[nesting->depth - 1]
                                                              : NULL;
}

bool keyword_takes_body(const char *word, size_t length) {
  static const char *const patterns[] = {
      "define*", "let",         "let[-*]*", "letrec*", "*lambda",      "when",
      "unless",  "do",          "case",     "begin",   "guard",        "syntax-[cr]*",
      "with-*",  "call-with-*", "receive",  "match",   "parameterize", "parallel-let",
  };
  char name[32] = {0};
  memcpy(name, word, length < sizeof name ? length : sizeof name - 1);
  for (size_t i = 0; i < COUNT_OF(patterns); i++)
    if (fnmatch(patterns[i], name, 0) == 0)
      return true;
  return false;
}

/* Notes that an element starts here. `length` is 0 unless it is a word. */
static void start_element(struct nesting *nesting, const char *word, size_t length) {
  struct open_list *const list = innermost(nesting);
  if (nesting->quoted || list == NULL) {
    nesting->quoted = false;
    return;
  }
  if (list->elements == 0 && length > 0 && keyword_takes_body(word, length)) {
    list->has_body = true;
    list->indent = list->column + 2;
  } else if (list->elements == 0 && length == 0) {
    list->has_body = true; /* a list of lists: all line up under the first */
  } else if (list->elements == 1 && !list->has_body && list->line == nesting->line) {
    list->indent = nesting->column;
  }
  list->elements++;
}

static void open_list(struct nesting *nesting) {
  start_element(nesting, "", 0);
  nesting->depth++;
  struct open_list *const list = innermost(nesting);
  if (list != NULL)
    *list = (struct open_list){nesting->column, nesting->column + 1, .line = nesting->line};
}

static bool starts_with(const char *text, size_t length, const char pair[2]) {
  return length >= 2 && text[0] == pair[0] && text[1] == pair[1];
}

static size_t word_length(const char *text, size_t length) {
  size_t end = starts_with(text, length, "#\\") && length > 2 ? 3 : 1;
  while (end < length && strchr(" \t\r\n\f()[]\";|", text[end]) == NULL)
    end++;
  return end;
}

/* Each of these takes one token, and returns its length. */

static size_t scan_quoted(struct nesting *nesting, const char *text, size_t length) {
  if (text[0] == nesting->quote)
    nesting->quote = 0;
  return text[0] == '\\' && length > 1 ? 2 : 1;
}

static size_t scan_comment(struct nesting *nesting, const char *text, size_t length) {
  if (starts_with(text, length, "#|"))
    nesting->comment_depth++;
  else if (starts_with(text, length, "|#"))
    nesting->comment_depth--;
  else
    return 1;
  return 2;
}

static size_t scan_code(struct nesting *nesting, const char *text, size_t length) {
  if (starts_with(text, length, "#|"))
    return scan_comment(nesting, text, length);
  if (starts_with(text, length, "#;"))
    return 2;
  if (text[0] == ';') {
    const char *const end = memchr(text, '\n', length);
    return end != NULL ? (size_t)(end - text) : length;
  }
  if (text[0] == '(' || text[0] == '[') {
    open_list(nesting);
  } else if (text[0] == ')' || text[0] == ']') {
    nesting->depth -= nesting->depth > 0;
  } else if (text[0] == '"' || text[0] == '|') {
    start_element(nesting, "", 0);
    nesting->quote = text[0];
  } else if (strchr("'`,@", text[0]) != NULL) {
    start_element(nesting, "", 0);
    nesting->quoted = true;
  } else if (strchr(" \t\r\n\f", text[0]) == NULL) {
    const size_t word = word_length(text, length);
    start_element(nesting, text, word);
    return word;
  }
  return 1;
}

void nesting_scan(struct nesting *nesting, const char *text, size_t length) {
  for (size_t at = 0; at < length;) {
    const size_t end =
        at + (nesting->quote != 0          ? scan_quoted
              : nesting->comment_depth > 0 ? scan_comment
                                           : scan_code)(nesting, text + at, length - at);
    for (; at < end; at++) {
      nesting->line += text[at] == '\n';
      nesting->column = text[at] == '\n' ? 0 : nesting->column + ((text[at] & 0xC0) != 0x80);
    }
  }
}

size_t nesting_indent(const struct nesting *nesting) {
  if (nesting->quote != 0 || nesting->depth == 0 || nesting->depth > NESTING_KEPT)
    return 0;
  return nesting->lists[nesting->depth - 1].indent;
}

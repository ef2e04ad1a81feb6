/* Symbols. */
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/primitive.h"
#include "vm/primitives/comparison.h"

static value symbol_p(const value *args, size_t count) {
  return make_boolean(is_symbol(touch(args[0])));
}

DEFINE_COMPARISON(symbols_equal, ORDER_EQUAL, expect_symbol, compare_words)

static value symbol_to_string(const value *args, size_t count) {
  const value symbol = expect_symbol(args[0]);
  return string_from_utf8(symbol_text(symbol), symbol_length(symbol));
}

static value string_to_symbol(const value *args, size_t count) {
  size_t length;
  const char *const text = string_to_utf8(expect_string(args[0]), &length);
  return intern_bytes(text, length);
}

enum { TEST = PRIMITIVE_FOLDS | PRIMITIVE_PREDICATE };

const struct primitive symbol_primitives[] = {
    {"symbol?", symbol_p, 1, 1, TEST, 0, "object", "Whether the object is a symbol.", "'a"},
    {"symbol=?", symbols_equal, 1, ANY_COUNT, TEST, 0, "symbol symbol ...",
     "Whether the symbols are all the same.", "'a 'a"},
    {"symbol->string", symbol_to_string, 1, 1, 0, 0, "symbol",
     "The symbol's name, as a new string.", "'a"},
    {"string->symbol", string_to_symbol, 1, 1, 0, 0, "string", "The symbol with that name.",
     "\"a\""},
    {NULL},
};

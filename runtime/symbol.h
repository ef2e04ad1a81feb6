/* Symbols: fixed objects, interned in a table that any thread may use. */
#ifndef MULT_SYMBOL_H
#define MULT_SYMBOL_H

#include "runtime/object.h"

static inline bool is_symbol(value v) { return has_type(v, TYPE_SYMBOL); }

value intern_bytes(const char *utf8, size_t length);
value intern(const char *utf8);
value make_uninterned_symbol(const char *utf8, size_t length);
bool symbol_is_interned(value symbol);

/* UTF-8 with a final NUL, which the length does not count. It lives as long as the symbol. */
const char *symbol_text(value symbol);
size_t symbol_length(value symbol);

/* Depends only on the text, so it is the same in every run. */
uint32_t symbol_hash(value symbol);

#endif

/* Lexicons: tables in the heap whose keys are identifiers. A key's hash depends only on its
 * spelling and its marks, so a lexicon can be saved as it is and is walked in the same order in
 * every run. */
#ifndef MULT_LEXICON_H
#define MULT_LEXICON_H

#include "compiler/expand/form.h"

value make_lexicon(void);
value lexicon_copy(value lexicon);

bool is_sound_lexicon(value lexicon, bool (*is_key)(value), bool (*is_content)(value));

/* #f stands for no entry. */
value lexicon_find(value lexicon, value symbol, value context);
void lexicon_put(value lexicon, value identifier, value content);

static inline value lexicon_get(value lexicon, value identifier) {
  return lexicon_find(lexicon, unwrap(identifier), identifier_context(identifier));
}

/* Use:  for (struct lexicon_walk entry = {lexicon}; lexicon_next(&entry);) */
struct lexicon_walk {
  value lexicon;
  size_t index;
  value key, content;
};

bool lexicon_next(struct lexicon_walk *walk);

#endif

/* Tables in the heap whose keys are identifiers. A key's hash depends only on its spelling and its
 * marks, so a table can be saved as it is and is walked in the same order in every run. */
#ifndef MULT_TABLE_H
#define MULT_TABLE_H

#include "compiler/expand/form.h"

value make_table(void);
value table_copy(value table);

/* For a table that came from a file. */
bool is_sound_table(value table);

/* #f stands for no entry. */
value table_find(value table, value symbol, value context);
void table_put(value table, value identifier, value content);

static inline value table_get(value table, value identifier) {
  return table_find(table, unwrap(identifier), identifier_context(identifier));
}

/* Use:  for (struct table_walk entry = {table}; table_next(&entry);) */
struct table_walk {
  value table;
  size_t index;
  value key, content;
};

bool table_next(struct table_walk *walk);

#endif

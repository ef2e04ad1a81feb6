/* The expander's tree as Scheme again, for people to read. */
#ifndef MULT_UNPARSE_H
#define MULT_UNPARSE_H

#include "compiler/tree.h"

/* Each local variable gets a number, as in x.1, so that no two look the same. */
value tree_to_datum(struct arena *arena, const struct node *tree);

#endif

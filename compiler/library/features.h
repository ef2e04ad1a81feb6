/* cond-expand and `features`. */
#ifndef MULT_FEATURES_H
#define MULT_FEATURES_H

#include "compiler/expand/expander.h"

value feature_list(void);

/* The forms of the first clause whose requirement is met, or (). */
value choose_by_features(struct expander *x, value clauses);

#endif

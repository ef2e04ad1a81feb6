/* The passes, in order. The head of each one's file states what it does to the tree. */
#ifndef MULT_PASSES_H
#define MULT_PASSES_H

#include "compiler/node.h"

void survey_unit(struct unit *unit);
void lower_unit(struct unit *unit);
void order_definitions(struct unit *unit);
void pack_rest_lists(struct unit *unit);
void wrap_recursion(struct unit *unit);
void optimise_unit(struct unit *unit);
void publish_unit(struct unit *unit);
void unroll_recursion(struct unit *unit);
void find_loops(struct unit *unit);
void convert_escapes(struct unit *unit);
void spread_values(struct unit *unit);
void mark_harmless(struct unit *unit);
void box_variables(struct unit *unit);
void convert_closures(struct unit *unit);

/* Shows the tree as it is now. */
void dump_unit(FILE *file, const struct unit *unit);

/* ---- What the optimiser borrows ---- */

/* The call of a constant as a NODE_PRIMITIVE, or as something simpler still; or NULL if the
 * constant is not a primitive that can be called so. The arguments are not looked into. */
struct node *lower_primitive_call(struct unit *unit, struct node *call);

struct node *make_list_node(struct unit *unit, const struct node *origin, size_t count,
                            struct node *const *items);

/* The lambda's body inside a LET for each parameter. It must accept the arguments of the call. */
struct node *bind_arguments(struct unit *unit, const struct node *lambda, const struct node *call);

/* Fills in `replacement` and `procedure` of another unit's global from its cell. A clause whose
 * body was not published has no children. */
void recall_global(struct unit *unit, struct global *global);

#endif

/* Code that runs during expansion, and what macros let other units see.
 *
 * A transformer may use the definitions of the top level that it stands in. That top level has not
 * run yet, so those definitions alone are compiled a second time and run early. In a script this is
 * done only for procedures: anything else could depend on the forms before it. */
#include "compiler/expand/globals.h"
#include "compiler/library/session.h"
#include "vm/code.h"

struct code_unit *begin_early_unit(struct expander *x, struct code_unit *unit) {
  struct code_unit *const outer = x->unit;
  *unit = (struct code_unit){make_fixnum(++x->unit_count), x->scope, EMPTY_LIST};
  x->unit = unit;
  return outer;
}

value finish_early_unit(struct expander *x, struct node *tree, struct code_unit *outer) {
  x->unit = outer;
  return tree_compile(x->arena, tree, &(struct tree_options){.name = FALSE_VALUE});
}

void want_early(struct expander *x, struct top_variable *global) {
  if (!global->is_wanted && global->item)
    PUSH(x->arena, x->globals->helpers, global->item);
  global->is_wanted = true;
  if (global->is_assigned)
    require_form_by_form(x);
}

void require_form_by_form(const struct expander *x) {
  if (library_kind(x->library) == TOP_SCRIPT && !x->globals->is_survey)
    escape(ESCAPE_RAISE, RUN_FORM_BY_FORM);
}

/* Returns (procedure . needs). */
static value compile_helper(struct expander *x, const struct item *item) {
  if (library_kind(x->library) == TOP_SCRIPT && !defines_procedures(x, item))
    escape(ESCAPE_RAISE, RUN_FORM_BY_FORM);
  const value scope = x->scope;
  const value locals = x->locals;
  x->scope = x->library;
  x->locals = make_lexicon();
  struct code_unit unit;
  struct code_unit *const outer = begin_early_unit(x, &unit);
  struct body body = {.is_top = true};
  build_item(x, &body, item);
  const value procedure =
      finish_early_unit(x, make_sequence(x->arena, body.steps.count, body.steps.items), outer);
  x->scope = scope;
  x->locals = locals;
  return cons(procedure, unit.needs);
}

/* A definition runs after those that it uses. */
static void evaluate_helpers_from(struct expander *x, size_t first) {
  struct globals *const globals = x->globals;
  while (globals->helpers.count > first) {
    const struct item *const item = globals->helpers.items[--globals->helpers.count];
    if (word_map_get(&globals->evaluated, (uintptr_t)item))
      continue;
    word_map_put(x->arena, &globals->evaluated, (uintptr_t)item, true);
    const struct position outer = descend(x, item->form.whole);
    const size_t waiting = globals->helpers.count;
    const value helper = compile_helper(x, item);
    if (!defines_procedures(x, item))
      evaluate_helpers(x);
    else
      evaluate_helpers_from(x, waiting);
    run_for_macro(car(helper), EMPTY_LIST, cdr(helper), FALSE_VALUE, item->at.place);
    x->at = outer;
  }
}

void evaluate_helpers(struct expander *x) { evaluate_helpers_from(x, 0); }

void undo_helpers(struct expander *x) {
  for (size_t i = 0; i < x->globals->early_cells.count; i++)
    cell_set(x->globals->early_cells.items[i], UNBOUND);
}

/* ---- Exposure ---- */

struct mention_walk {
  struct expander *x;
  bool follows_set;
};

static value note_mention(value identifier, void *context) {
  struct mention_walk *const walk = context;
  struct word_map *const mentions = &walk->x->globals->mentions;
  const value symbol = unwrap(identifier);
  if (walk->follows_set || !word_map_get(mentions, symbol))
    word_map_put(walk->x->arena, mentions, symbol,
                 walk->follows_set ? EXPOSURE_ASSIGNED : EXPOSURE_READ);
  walk->follows_set = is_named(symbol, "set!");
  return identifier;
}

void note_mentions(struct expander *x, value form) {
  if (library_kind(x->library) == TOP_LIBRARY)
    map_identifiers(form, note_mention, &(struct mention_walk){x, false});
}

enum exposure global_exposure(void *context, value cell) {
  struct expander *const x = context;
  if (library_kind(x->library) != TOP_LIBRARY)
    return EXPOSURE_NONE;
  const struct top_variable *const global = top_variable_of(x, cell);
  const enum exposure mention = word_map_get(&x->globals->mentions, as_cell(cell)->name);
  if (!global->item)
    return EXPOSURE_READ;
  if (mention == EXPOSURE_ASSIGNED)
    return EXPOSURE_ASSIGNED;
  /* A user's macro may hand a variable to another macro that assigns it, or compute a name. */
  if (!is_builtin(x->library))
    return mention && !defines_procedures(x, global->item) ? EXPOSURE_ASSIGNED : EXPOSURE_READ;
  return mention || global->is_exported || x->unit_count > 0 ? EXPOSURE_READ : EXPOSURE_NONE;
}

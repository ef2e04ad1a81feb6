/* Referring to, assigning and defining top-level variables. */
#include "compiler/expand/globals.h"

#include "vm/code.h"

static bool is_cell(value binding) { return has_type(binding, TYPE_CELL); }
static bool is_variable(value binding) { return is_cell(binding) || is_procedure(binding); }
static bool is_early(const struct expander *x) { return x->unit->number != make_fixnum(0); }
static bool is_at(const struct expander *x, enum library_kind kind) {
  return library_kind(x->library) == kind;
}

static bool is_builtin_constant(value binding) {
  return is_procedure(binding) || (is_cell(binding) && is_builtin(as_cell(binding)->home) &&
                                   as_cell(binding)->is_constant == TRUE_VALUE);
}

static bool is_builtin_variable(value binding) {
  return is_procedure(binding) || (is_cell(binding) && is_builtin(as_cell(binding)->home));
}

struct top_variable *top_variable_of(struct expander *x, value cell) {
  struct top_variable *global = (struct top_variable *)word_map_get(&x->globals->by_cell, cell);
  if (!global) {
    global = ARENA_NEW(x->arena, struct top_variable);
    global->cell = cell;
    word_map_put(x->arena, &x->globals->by_cell, cell, (uintptr_t)global);
    PUSH(x->arena, x->globals->all, global);
  }
  return global;
}

value cell_for(value library, value identifier) {
  const value cells = as_library(library)->cells;
  value cell = lexicon_get(cells, identifier);
  if (cell == FALSE_VALUE) {
    cell = make_cell(unwrap(identifier), library);
    lexicon_put(cells, identifier, cell);
  }
  return cell;
}

void need_library(struct expander *x, value library) {
  struct list_builder needs = {x->unit->needs, EMPTY_LIST};
  for (value rest = needs.head; rest != EMPTY_LIST; rest = cdr(rest)) {
    if (car(rest) == library)
      return;
    needs.last = rest;
  }
  builder_add(&needs, library);
  x->unit->needs = needs.head;
}

static void note_use(struct expander *x, value cell) {
  const value home = as_cell(cell)->home;
  const bool is_own = home == x->library;
  /* A script instantiates a user's library where the import stands. */
  const bool is_needed = is_early(x) || (!is_own && (is_builtin(home) || !is_at(x, TOP_SCRIPT)));
  if (is_needed && library_kind(home) == TOP_LIBRARY)
    need_library(x, home);
  if (is_own && is_early(x))
    want_early(x, top_variable_of(x, cell));
  else if (is_own && is_at(x, TOP_SCRIPT) && top_variable_of(x, cell)->first_use == 0)
    top_variable_of(x, cell)->first_use = x->globals->effects_before + 1;
}

static struct node *read_variable(struct expander *x, value binding, struct place place) {
  if (is_procedure(binding))
    return constant(x, binding);
  note_use(x, binding);
  return make_global(x->arena, place, binding);
}

/* ---- Built-ins that may be redefined ---- */

static void add_start(struct expander *x, value cell, value origin) {
  PUSH(x->arena, x->unit->starts,
       make_define(x->arena, NO_PLACE, cell, read_variable(x, origin, NO_PLACE)));
}

/* For the REPL, where the cell outlives the unit. */
static void inherit(struct expander *x, value cell, value origin) {
  if (as_cell(cell)->content != UNBOUND || top_variable_of(x, cell)->needs_start)
    return;
  if (is_procedure(origin)) {
    gc_store(&as_cell(cell)->content, origin);
  } else if (library_state(as_cell(origin)->home) == LIBRARY_INSTANTIATED) {
    gc_store(&as_cell(cell)->content, as_cell(origin)->content);
  } else {
    top_variable_of(x, cell)->needs_start = true;
    add_start(x, cell, origin);
  }
}

static struct node *refer_openly(struct expander *x, value symbol, value binding) {
  const value cell = cell_for(x->library, symbol);
  struct node *const node = read_variable(x, cell, x->at.place);
  PUSH(x->arena, x->globals->open_references,
       (struct open_reference){node, top_variable_of(x, cell), binding, x->at.place});
  return node;
}

static _Noreturn void fail_keyword(const struct expander *x, value identifier) {
  fail_syntax(x, identifier, "a keyword cannot be used as a variable:");
}

void close_references(struct expander *x) {
  for (size_t i = 0; i < x->globals->open_references.count; i++) {
    const struct open_reference *const reference = &x->globals->open_references.items[i];
    const struct top_variable *const global = reference->global;
    const value name = as_cell(global->cell)->name;
    if (global->item && reference->is_check)
      replace_node(reference->node, constant(x, UNSPECIFIED));
    if (global->item || (global->is_assigned && is_variable(reference->binding)))
      continue;
    x->at.place = reference->place;
    if (reference->binding != FALSE_VALUE && !is_variable(reference->binding))
      fail_keyword(x, name);
    const value binding =
        reference->binding == FALSE_VALUE ? imported_binding(x->library, name) : reference->binding;
    if (is_variable(binding) && !global->is_assigned)
      replace_node(reference->node, read_variable(x, binding, reference->place));
  }
  for (size_t i = 0; is_at(x, TOP_SCRIPT) && i < x->globals->all.count; i++) {
    const struct top_variable *const global = x->globals->all.items[i];
    const value origin = global->needs_start
                             ? imported_binding(x->library, as_cell(global->cell)->name)
                             : FALSE_VALUE;
    if (is_builtin_variable(origin))
      add_start(x, global->cell, origin);
  }
}

/* Whether a cell holds what the import of its name gives, as after importing a library again. */
static bool holds_import(const struct expander *x, value cell) {
  const value binding = imported_binding(x->library, as_cell(cell)->name);
  return is_builtin_constant(binding) &&
         as_cell(cell)->content == (is_cell(binding) ? as_cell(binding)->content : binding);
}

/* A script's cell starts with one imported value, so it cannot follow a name that is used,
 * imported, and also defined or assigned. */
static void note_late_import(struct expander *x, struct top_variable *global) {
  global->is_imported_late = true;
  if (global->needs_start)
    require_form_by_form(x);
}

void forget_global(struct expander *x, value symbol) {
  const struct library *const top = as_library(x->library);
  const bool was_defined = lexicon_get(top->definitions, symbol) != FALSE_VALUE;
  if (was_defined)
    lexicon_put(top->definitions, symbol, FALSE_VALUE);
  const value cell = lexicon_get(top->cells, symbol);
  if (cell == FALSE_VALUE)
    return;
  if (is_at(x, TOP_SCRIPT))
    note_late_import(x, top_variable_of(x, cell));
  if (was_defined || (as_cell(cell)->content != UNBOUND && !holds_import(x, cell))) {
    lexicon_put(top->cells, symbol, FALSE_VALUE);
  } else if (is_at(x, TOP_INTERACTIVE)) {
    const value binding = imported_binding(x->library, symbol);
    if (is_variable(binding))
      inherit(x, cell, binding);
  }
}

/* ---- References and assignments ---- */

/* These reach the interaction environment, which for a script is its own top level. */
static void note_reflection(struct expander *x, value binding, size_t argument_count) {
  if (!is_cell(binding) || !is_builtin(as_cell(binding)->home))
    return;
  const value name = as_cell(binding)->name;
  if (is_named(name, "interaction-environment") || is_named(name, "load") ||
      (is_named(name, "eval") && argument_count != 2)) {
    as_library(x->library)->is_reflective = make_boolean(!is_builtin(x->library));
    require_form_by_form(x);
  }
}

static void note_unbound(struct expander *x, value symbol, value binding) {
  if (binding == FALSE_VALUE)
    word_map_put(x->arena, &x->globals->unbound, symbol, true);
}

/* Whether a later form of this top level could still define the name. */
static bool is_open(const struct expander *x, struct meaning meaning, enum library_kind kind) {
  return is_at(x, kind) && !is_early(x) && meaning.library == x->library &&
         (meaning.is_imported || meaning.binding == FALSE_VALUE);
}

struct node *refer_to_global(struct expander *x, value identifier, struct meaning meaning,
                             size_t argument_count) {
  const value binding = meaning.binding;
  const value symbol = unwrap(identifier);
  note_unbound(x, symbol, binding);
  note_reflection(x, binding, argument_count);
  if (is_open(x, meaning, TOP_SCRIPT) && (!is_cell(binding) || is_builtin_variable(binding)))
    return refer_openly(x, symbol, binding);
  if (binding == FALSE_VALUE)
    return read_variable(x, cell_for(meaning.library, symbol), x->at.place);
  if (!is_variable(binding))
    fail_keyword(x, identifier);
  struct node *const direct = read_variable(x, binding, x->at.place);
  if (!is_open(x, meaning, TOP_INTERACTIVE) || !is_builtin_constant(binding))
    return direct;
  const value cell = cell_for(x->library, symbol);
  inherit(x, cell, binding);
  return make_guessed_global(x->arena, x->at.place, cell, direct);
}

struct node *check_global_is_bound(struct expander *x, value identifier, struct meaning meaning) {
  struct node *const node = refer_to_global(x, identifier, meaning, ANY);
  if (is_open(x, meaning, TOP_SCRIPT))
    x->globals->open_references.items[x->globals->open_references.count - 1].is_check = true;
  return node;
}

static value assigned_cell(struct expander *x, value identifier, struct meaning meaning) {
  const value binding = meaning.binding;
  const value symbol = unwrap(identifier);
  note_unbound(x, symbol, binding);
  if (is_open(x, meaning, TOP_SCRIPT) && (!is_cell(binding) || is_builtin_variable(binding))) {
    refer_openly(x, symbol, binding);
    return cell_for(x->library, symbol);
  }
  if (binding == FALSE_VALUE)
    return cell_for(meaning.library, symbol);
  if (!is_variable(binding))
    fail_keyword(x, identifier);
  if (is_open(x, meaning, TOP_INTERACTIVE) && is_builtin_constant(binding)) {
    inherit(x, cell_for(x->library, symbol), binding);
    return cell_for(x->library, symbol);
  }
  if (meaning.is_imported)
    fail_syntax(x, identifier, "set!: cannot assign an imported variable:");
  if (as_cell(binding)->is_constant == TRUE_VALUE)
    fail_syntax(x, identifier, "set!: cannot assign what its library has defined as a constant:");
  return binding;
}

struct node *assign_global(struct expander *x, value identifier, struct meaning meaning,
                           struct node *content) {
  const value cell = assigned_cell(x, identifier, meaning);
  note_use(x, cell);
  if (is_at(x, TOP_SCRIPT) && as_cell(cell)->home == x->library) {
    struct top_variable *const global = top_variable_of(x, cell);
    global->is_assigned = true;
    global->needs_start |= !global->item;
    if (global->is_wanted || global->is_imported_late)
      require_form_by_form(x);
  }
  return make_set_global(x->arena, x->at.place, cell, content);
}

/* ---- Definitions ---- */

/* The imported variable that a definition is about to hide, or #f. Its expression may use the old
 * value, or fail. */
static value hidden_import(const struct expander *x, value identifier, const struct item *item) {
  if (!(is_at(x, TOP_INTERACTIVE) || is_at(x, TOP_SCRIPT)) || defines_procedures(x, item) ||
      identifier_context(identifier) != EMPTY_LIST)
    return FALSE_VALUE;
  const value origin = imported_origin(x->library, identifier);
  if (origin == FALSE_VALUE || (is_at(x, TOP_SCRIPT) && is_builtin(car(origin))))
    return FALSE_VALUE;
  const struct meaning old = meaning_of(x, identifier);
  return old.is_imported && is_variable(old.binding) ? old.binding : FALSE_VALUE;
}

void declare_global(struct expander *x, value identifier, const struct item *item) {
  const value cell = cell_for(x->library, identifier);
  struct top_variable *const global = top_variable_of(x, cell);
  if (global->is_imported_late)
    require_form_by_form(x);
  const value hidden = hidden_import(x, identifier, item);
  if (hidden != FALSE_VALUE && is_at(x, TOP_INTERACTIVE))
    inherit(x, cell, hidden);
  else if (hidden != FALSE_VALUE)
    global->replaces = hidden;
  lexicon_put(as_library(x->library)->definitions, identifier, cell);
  global->item = item;
  if (global->is_wanted)
    PUSH(x->arena, x->globals->helpers, item);
}

static bool defines_literal(const struct expander *x, const struct form *form) {
  if (form->core != CORE_DEFINE || form->count != 2)
    return false;
  const value content = unwrap(first_of(rest_of(form->operands)));
  return is_pair(content) ? is_keyword(x, car(content), CORE_QUOTE) : !is_symbol(content);
}

void begin_top_item(struct expander *x, const struct item *item) {
  if (is_early(x) || !is_at(x, TOP_SCRIPT))
    return;
  x->globals->effects_before = x->globals->effects;
  x->globals->effects += !defines_procedures(x, item) && !defines_literal(x, &item->form);
}

struct node *define_global(struct expander *x, value identifier, struct node *content) {
  const value cell = cell_for(x->library, identifier);
  struct node *const definition = make_define(x->arena, x->at.place, cell, content);
  if (is_early(x))
    PUSH(x->arena, x->globals->early_cells, cell);
  if (is_early(x) || !is_at(x, TOP_SCRIPT))
    return definition;
  struct top_variable *const global = top_variable_of(x, cell);
  const bool is_read_first =
      !global->is_built && global->first_use > 0 && global->first_use <= x->globals->effects;
  global->is_built = true;
  if (!is_read_first || !global->replaces) {
    global->needs_start |= is_read_first;
    return definition;
  }
  struct node *const old = read_variable(x, global->replaces, x->at.place);
  struct node *const steps[] = {make_define(x->arena, x->at.place, cell, old), definition};
  return make_sequence(x->arena, COUNT_OF(steps), steps);
}

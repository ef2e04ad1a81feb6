/* Expressions: finding what a form is, then variables, calls and the simplest core forms. */
#include "compiler/expand/body.h"
#include "compiler/expand/globals.h"
#include "compiler/expand/macro.h"
#include "compiler/library/features.h"
#include "compiler/library/files.h"
#include "runtime/text.h"

static core_expander expand_quote, expand_lambda, expand_case_lambda, expand_set, expand_spliced,
    expand_future, expand_syntax_error, misplaced_definition, misplaced_keyword;

static const struct {
  size_t fewest, most;
  core_expander *expand;
} core_forms[] = {
#define FORM(name, spelling, fewest, most, expander, usage) {fewest, most, expander},
#include "compiler/expand/core_forms.def"
#undef FORM
};

static struct form core_form(const struct expander *x, value whole, enum core core) {
  struct form form = {whole, core, rest_of(whole)};
  const struct list_shape shape = measure_list(form.operands);
  if (shape.tail != EMPTY_LIST || shape.count < core_forms[core].fewest ||
      shape.count > core_forms[core].most)
    fail_usage(x, &form, whole);
  form.count = shape.count;
  return form;
}

struct form expand_head(struct expander *x, value whole) {
  for (;;) {
    whole = settle(whole);
    descend(x, whole);
    const bool is_list = is_pair(unwrap(whole));
    const value head = is_list ? first_of(whole) : whole;
    const value binding = is_identifier(head) ? meaning_of(x, head).binding : FALSE_VALUE;
    if (is_list && is_fixnum(binding))
      return core_form(x, whole, (enum core)fixnum_value(binding));
    if (!is_macro(binding) || !(is_list || accepts_bare_keyword(x, binding)))
      return (struct form){whole, NOT_CORE};
    whole = apply_macro(x, binding, head, whole);
  }
}

/* ---- Variables ---- */

static struct variable *local_variable(const struct expander *x, value identifier, value binding) {
  if (as_local(binding)->index != FALSE_VALUE)
    fail_syntax(x, identifier, "a pattern variable can only be used in a syntax template:");
  if (as_local(binding)->unit != x->unit->number)
    fail_syntax(x, identifier, "a macro's transformer runs too early to use this local variable:");
  return as_local(binding)->variable;
}

static struct node *expand_variable(struct expander *x, value identifier, struct meaning meaning,
                                    size_t argument_count) {
  if (is_local(meaning.binding))
    return read_local(x, local_variable(x, identifier, meaning.binding));
  return refer_to_global(x, identifier, meaning, argument_count);
}

static struct node *expand_set(struct expander *x, const struct form *form) {
  const value name = first_of(form->operands);
  if (!is_identifier(name))
    fail_usage(x, form, name);
  const struct meaning meaning = meaning_of(x, name);
  if (is_macro(meaning.binding) && accepts_assignment(x, meaning.binding))
    return expand(x, apply_macro(x, meaning.binding, name, form->whole));
  struct node *const content = expand(x, first_of(rest_of(form->operands)));
  if (is_local(meaning.binding))
    return make_set_local(x->arena, x->at.place, local_variable(x, name, meaning.binding), content);
  return assign_global(x, name, meaning, content);
}

/* ---- Any expression ---- */

/* An operator with no binding may be a macro that was not imported. Then it is the one to be
 * reported, not a name among its operands, so `check` gets a tree that reads it first. */
static struct node *expand_operator(struct expander *x, value head, size_t argument_count,
                                    struct node **check) {
  if (!is_identifier(head))
    return expand(x, head);
  const struct position outer = descend(x, head);
  const struct meaning meaning = meaning_of(x, head);
  if (meaning.binding == FALSE_VALUE && argument_count > 0)
    *check = check_global_is_bound(x, head, meaning);
  struct node *const procedure = expand_variable(x, head, meaning, argument_count);
  x->at = outer;
  return procedure;
}

static struct node *expand_call(struct expander *x, value whole) {
  const struct list_shape shape = measure_list(whole);
  if (shape.tail != EMPTY_LIST)
    fail_syntax(x, whole, "a call must be a proper list, but found");
  const size_t count = shape.count - 1;
  struct node *steps[2] = {NULL};
  struct node *const procedure = expand_operator(x, first_of(whole), count, &steps[0]);
  steps[1] =
      make_call(x->arena, x->at.place, procedure, count, expand_each(x, rest_of(whole), count));
  return steps[0] ? make_sequence(x->arena, COUNT_OF(steps), steps) : steps[1];
}

struct node *expand_form(struct expander *x, const struct form *form) {
  if (form->core != NOT_CORE)
    return core_forms[form->core].expand(x, form);
  const value datum = unwrap(form->whole);
  if (is_symbol(datum))
    return expand_variable(x, form->whole, meaning_of(x, form->whole), ANY);
  if (is_pair(datum))
    return expand_call(x, form->whole);
  if (datum == EMPTY_LIST)
    fail_syntax(x, UNBOUND, "() is not an expression: write '() for the empty list");
  return constant(x, strip_syntax(form->whole));
}

struct node *expand(struct expander *x, value form) {
  const struct position outer = x->at;
  const struct form head = expand_head(x, form);
  struct node *const tree = expand_form(x, &head);
  x->at = outer;
  return tree;
}

struct node **expand_each(struct expander *x, value forms, size_t count) {
  struct node **const trees = ARENA_ARRAY(x->arena, struct node *, count);
  for (size_t i = 0; i < count; i++)
    trees[i] = expand(x, take(&forms));
  return trees;
}

struct node *expand_sequence(struct expander *x, value forms) {
  const size_t count = measure_list(forms).count;
  if (count == 1)
    return expand(x, first_of(forms));
  return make_sequence(x->arena, count, expand_each(x, forms, count));
}

/* ---- Procedures ---- */

struct parameters bind_parameters(struct expander *x, value formals) {
  const struct list_shape shape = measure_list(formals);
  struct parameters parameters = {.has_rest = shape.tail != EMPTY_LIST};
  for (size_t i = 0; i < shape.count; i++)
    PUSH(x->arena, parameters.variables, bind_variable(x, take(&formals)));
  if (parameters.has_rest)
    PUSH(x->arena, parameters.variables, bind_variable(x, shape.tail));
  return parameters;
}

struct node *expand_procedure(struct expander *x, value name, value formals, value body) {
  enter_scope(x);
  const struct parameters parameters = bind_parameters(x, formals);
  struct node *const tree = expand_body(x, body);
  leave_scope(x);
  return make_lambda(x->arena, x->at.place, name, parameters.variables.count,
                     parameters.variables.items, parameters.has_rest, tree);
}

static struct node *expand_lambda(struct expander *x, const struct form *form) {
  return expand_procedure(x, FALSE_VALUE, first_of(form->operands), rest_of(form->operands));
}

static struct node *expand_case_lambda(struct expander *x, const struct form *form) {
  node_array clauses = {0};
  value rest = form->operands;
  for (size_t i = 0; i < form->count; i++) {
    const value clause = take(&rest);
    expect_parts(x, form, clause, 2, ANY);
    PUSH(x->arena, clauses, expand_procedure(x, FALSE_VALUE, first_of(clause), rest_of(clause)));
  }
  return make_case_lambda(x->arena, x->at.place, clauses.count, clauses.items);
}

/* ---- The other simple forms ---- */

static struct node *expand_quote(struct expander *x, const struct form *form) {
  return constant(x, strip_syntax(first_of(form->operands)));
}

value spliced_forms(struct expander *x, const struct form *form) {
  if (form->core == CORE_BEGIN)
    return form->operands;
  if (form->core == CORE_COND_EXPAND)
    return choose_by_features(x, form->operands);
  return include_files(x, form->operands, form->core == CORE_INCLUDE_CI);
}

static struct node *expand_spliced(struct expander *x, const struct form *form) {
  return expand_sequence(x, spliced_forms(x, form));
}

static struct node *expand_future(struct expander *x, const struct form *form) {
  return make_future(x->arena, x->at.place, expand_sequence(x, form->operands));
}

static struct node *expand_syntax_error(struct expander *x, const struct form *form) {
  const value parts = strip_syntax(form->operands);
  if (!is_string(car(parts)))
    fail_usage(x, form, form->whole);
  fail_at(ERROR_SYNTAX, x->at.place.source, x->at.place.offset, cdr(parts), "%s",
          string_to_utf8(car(parts), NULL));
}

static struct node *misplaced_definition(struct expander *x, const struct form *form) {
  fail_syntax(x, form->whole, "expected an expression, but found the definition");
}

static struct node *misplaced_keyword(struct expander *x, const struct form *form) {
  fail_syntax(x, form->whole, "%s: misplaced keyword: it means something only inside another form:",
              core_spelling(form->core));
}

/* The let family and do. */
#include "compiler/expand/body.h"
#include "compiler/expand/macro.h"

/* A list of (name expression), taken apart. */
struct bindings {
  size_t count;
  value *names, *expressions;
  value *steps; /* of a do loop; UNBOUND where there is none */
};

static struct bindings parse_bindings(const struct expander *x, const struct form *form,
                                      value list) {
  const size_t count = expect_parts(x, form, list, 0, ANY);
  value *const parts = ARENA_ARRAY(x->arena, value, 3 * count);
  const struct bindings bindings = {count, parts, parts + count, parts + 2 * count};
  for (size_t i = 0; i < count; i++) {
    value binding = take(&list);
    const size_t length = expect_parts(x, form, binding, 2, form->core == CORE_DO ? 3 : 2);
    bindings.names[i] = take(&binding);
    bindings.expressions[i] = take(&binding);
    bindings.steps[i] = length == 3 ? take(&binding) : UNBOUND;
  }
  return bindings;
}

static struct node **expand_contents(struct expander *x, const struct bindings *bindings) {
  struct node **const contents = ARENA_ARRAY(x->arena, struct node *, bindings->count);
  for (size_t i = 0; i < bindings->count; i++)
    contents[i] = expand(x, bindings->expressions[i]);
  return contents;
}

static struct variable **bind_names(struct expander *x, const struct bindings *bindings) {
  struct variable **const variables = ARENA_ARRAY(x->arena, struct variable *, bindings->count);
  for (size_t i = 0; i < bindings->count; i++)
    variables[i] = bind_variable(x, bindings->names[i]);
  return variables;
}

static struct node *make_loop(const struct expander *x, struct variable *loop, size_t count,
                              struct variable *const *variables, struct node *const *firsts,
                              struct node *body) {
  const struct place place = x->at.place;
  struct node *const procedure =
      make_lambda(x->arena, place, FALSE_VALUE, count, variables, false, body);
  mark_as_loop(procedure);
  struct node *const start = make_call(x->arena, place, read_local(x, loop), count, firsts);
  return make_letrec(x->arena, place, 1, &loop, &procedure, start);
}

static struct node *expand_named_let(struct expander *x, const struct form *form) {
  if (form->count < 3)
    fail_usage(x, form, form->whole);
  value rest = form->operands;
  const value name = take(&rest);
  const struct bindings bindings = parse_bindings(x, form, take(&rest));
  struct node *const *const firsts = expand_contents(x, &bindings);
  enter_scope(x);
  struct variable *const loop = bind_variable(x, name);
  enter_scope(x);
  struct variable *const *const variables = bind_names(x, &bindings);
  struct node *const body = expand_body(x, rest);
  leave_scope(x);
  leave_scope(x);
  return make_loop(x, loop, bindings.count, variables, firsts, body);
}

struct node *expand_let(struct expander *x, const struct form *form) {
  if (is_identifier(first_of(form->operands)))
    return expand_named_let(x, form);
  const struct bindings bindings = parse_bindings(x, form, first_of(form->operands));
  struct node *const *const contents = expand_contents(x, &bindings);
  enter_scope(x);
  struct variable *const *const variables = bind_names(x, &bindings);
  struct node *const body = expand_body(x, rest_of(form->operands));
  leave_scope(x);
  return build_let(x, bindings.count, variables, contents, body);
}

/* Variables that are bound one after another, each around all that follows. */
struct chain {
  variable_array variables;
  node_array contents;
};

static void chain_add(const struct expander *x, struct chain *chain, struct variable *variable,
                      struct node *content) {
  PUSH(x->arena, chain->variables, variable);
  PUSH(x->arena, chain->contents, content);
}

/* Also leaves the scopes that were entered since `outer`. */
static struct node *finish_chain(struct expander *x, const struct chain *chain, value body,
                                 value outer) {
  struct node *tree = expand_body(x, body);
  while (x->scope != outer)
    leave_scope(x);
  for (size_t i = chain->variables.count; i-- > 0;)
    tree = build_let(x, 1, &chain->variables.items[i], &chain->contents.items[i], tree);
  return tree;
}

struct node *expand_let_star(struct expander *x, const struct form *form) {
  const struct bindings bindings = parse_bindings(x, form, first_of(form->operands));
  const value outer = x->scope;
  struct chain chain = {0};
  for (size_t i = 0; i < bindings.count; i++) {
    struct node *const content = expand(x, bindings.expressions[i]);
    enter_scope(x);
    chain_add(x, &chain, bind_variable(x, bindings.names[i]), content);
  }
  return finish_chain(x, &chain, rest_of(form->operands), outer);
}

struct node *expand_letrec_star(struct expander *x, const struct form *form) {
  const struct bindings bindings = parse_bindings(x, form, first_of(form->operands));
  enter_scope(x);
  struct variable *const *const variables = bind_names(x, &bindings);
  struct node *const *const contents = expand_contents(x, &bindings);
  struct node *const body = expand_body(x, rest_of(form->operands));
  leave_scope(x);
  return make_letrec(x->arena, x->at.place, bindings.count, variables, contents, body);
}

static bool may_capture_continuation(const struct form *form) {
  return is_pair(unwrap(form->whole)) && form->core != CORE_LAMBDA &&
         form->core != CORE_CASE_LAMBDA && form->core != CORE_QUOTE;
}

/* letrec differs from letrec* only when an expression returns twice: then every variable is stored
 * again, in the location that it had. So a computed variable is captured before its expression
 * runs, which fixes its location, and is stored once more after the last. */
struct node *expand_letrec(struct expander *x, const struct form *form) {
  const struct bindings bindings = parse_bindings(x, form, first_of(form->operands));
  const struct place place = x->at.place;
  enter_scope(x);
  struct variable *const *const variables = bind_names(x, &bindings);
  struct chain chain = {0};
  node_array steps = {0};
  for (size_t i = 0; i < bindings.count; i++) {
    const struct position outer = x->at;
    const struct form head = expand_head(x, bindings.expressions[i]);
    struct node *content = expand_form(x, &head);
    x->at = outer;
    if (may_capture_continuation(&head)) {
      struct variable *const result = temporary(x);
      struct node *const captured = read_local(x, variables[i]);
      chain_add(x, &chain, NULL,
                make_lambda(x->arena, place, FALSE_VALUE, 0, NULL, false, captured));
      chain_add(x, &chain, result, content);
      content = read_local(x, result);
      PUSH(x->arena, steps, make_set_local(x->arena, place, variables[i], read_local(x, result)));
    }
    chain_add(x, &chain, variables[i], content);
  }
  PUSH(x->arena, steps, expand_body(x, rest_of(form->operands)));
  leave_scope(x);
  struct node *const body =
      steps.count == 1 ? steps.items[0] : make_sequence(x->arena, steps.count, steps.items);
  return make_letrec(x->arena, place, chain.variables.count, chain.variables.items,
                     chain.contents.items, body);
}

struct node *expand_do(struct expander *x, const struct form *form) {
  value rest = form->operands;
  const struct bindings bindings = parse_bindings(x, form, take(&rest));
  const value ending = take(&rest);
  expect_parts(x, form, ending, 1, ANY);
  struct node *const *const firsts = expand_contents(x, &bindings);
  enter_scope(x);
  struct variable *const *const variables = bind_names(x, &bindings);
  struct node *const test = expand(x, first_of(ending));
  struct node *const result = expand_sequence(x, rest_of(ending));
  struct node *const commands = expand_sequence(x, rest);
  struct node **const steps = ARENA_ARRAY(x->arena, struct node *, bindings.count);
  for (size_t i = 0; i < bindings.count; i++)
    steps[i] =
        bindings.steps[i] == UNBOUND ? read_local(x, variables[i]) : expand(x, bindings.steps[i]);
  leave_scope(x);
  struct variable *const loop = make_variable(x->arena, intern("do"));
  struct node *const round[] = {
      commands, make_call(x->arena, x->at.place, read_local(x, loop), bindings.count, steps)};
  struct node *const body =
      make_if(x->arena, x->at.place, test, result, make_sequence(x->arena, COUNT_OF(round), round));
  return make_loop(x, loop, bindings.count, variables, firsts, body);
}

/* ---- Multiple values ---- */

struct node *receive_values(const struct expander *x, struct node *values, size_t count,
                            bool has_rest) {
  struct node *const wanted = constant(x, make_fixnum((int64_t)count));
  if (!has_rest)
    return CALL_PRIMITIVE(x, "%expect-values", values, wanted);
  return CALL_PRIMITIVE(x, "%gather-values", CALL_PRIMITIVE(x, "%values->list", values), wanted);
}

struct node *nth_value(const struct expander *x, struct node *received, size_t index,
                       size_t count) {
  if (count == 1)
    return received;
  return CALL_PRIMITIVE(x, "%values-ref", received, constant(x, make_fixnum((int64_t)index)));
}

static void take_values(const struct expander *x, struct chain *chain,
                        const struct parameters *parameters, struct variable *received) {
  const size_t count = parameters->variables.count;
  for (size_t i = 0; i < count; i++)
    chain_add(x, chain, parameters->variables.items[i],
              nth_value(x, read_local(x, received), i, count));
}

/* let-values binds no name until all its expressions have returned, since one may return again. */
struct node *expand_let_values(struct expander *x, const struct form *form) {
  const struct bindings bindings = parse_bindings(x, form, first_of(form->operands));
  const bool is_sequential = form->core == CORE_LET_STAR_VALUES;
  const value outer = x->scope;
  struct node *const *const contents = is_sequential ? NULL : expand_contents(x, &bindings);
  struct parameters *const parameters = ARENA_ARRAY(x->arena, struct parameters, bindings.count);
  struct chain chain = {0};
  for (size_t i = 0; i < bindings.count; i++) {
    struct node *const content = contents ? contents[i] : expand(x, bindings.expressions[i]);
    if (is_sequential || i == 0)
      enter_scope(x);
    parameters[i] = bind_parameters(x, bindings.names[i]);
    struct variable *const received = temporary(x);
    chain_add(x, &chain, received,
              receive_values(x, content, parameters[i].variables.count, parameters[i].has_rest));
    if (is_sequential)
      take_values(x, &chain, &parameters[i], received);
  }
  for (size_t i = 0; !is_sequential && i < bindings.count; i++)
    take_values(x, &chain, &parameters[i], chain.variables.items[i]);
  return finish_chain(x, &chain, rest_of(form->operands), outer);
}

/* ---- Local macros ---- */

struct node *expand_let_syntax(struct expander *x, const struct form *form) {
  const struct bindings bindings = parse_bindings(x, form, first_of(form->operands));
  if (form->core == CORE_LETREC_SYNTAX) {
    enter_scope(x);
    for (size_t i = 0; i < bindings.count; i++)
      bind_locally(x, bindings.names[i], expand_transformer(x, bindings.expressions[i]));
  } else {
    value *const macros = ARENA_ARRAY(x->arena, value, bindings.count);
    for (size_t i = 0; i < bindings.count; i++)
      macros[i] = expand_transformer(x, bindings.expressions[i]);
    enter_scope(x);
    for (size_t i = 0; i < bindings.count; i++)
      bind_locally(x, bindings.names[i], macros[i]);
  }
  struct node *const body = expand_body(x, rest_of(form->operands));
  leave_scope(x);
  return body;
}

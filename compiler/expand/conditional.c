/* if, when, unless, and, or, cond and case. Clauses are expanded in order and then joined from the
 * last, so that their number adds nothing to the depth of the C stack. */
#include "compiler/expand/expander.h"

static struct node *choose(const struct expander *x, struct node *test, struct node *consequent,
                           struct node *alternative) {
  return make_if(x->arena, x->at.place, test, consequent, alternative);
}

struct node *expand_if(struct expander *x, const struct form *form) {
  struct node *const *const parts = expand_each(x, form->operands, form->count);
  return choose(x, parts[0], parts[1], form->count == 3 ? parts[2] : constant(x, UNSPECIFIED));
}

struct node *expand_when(struct expander *x, const struct form *form) {
  struct node *const test = expand(x, first_of(form->operands));
  return choose(x, test, expand_sequence(x, rest_of(form->operands)), constant(x, UNSPECIFIED));
}

struct node *expand_unless(struct expander *x, const struct form *form) {
  struct node *const test = expand(x, first_of(form->operands));
  return choose(x, test, constant(x, UNSPECIFIED), expand_sequence(x, rest_of(form->operands)));
}

struct node *expand_and(struct expander *x, const struct form *form) {
  if (form->count == 0)
    return constant(x, TRUE_VALUE);
  struct node *const *const tests = expand_each(x, form->operands, form->count);
  struct node *tree = tests[form->count - 1];
  for (size_t i = form->count - 1; i-- > 0;)
    tree = choose(x, tests[i], tree, constant(x, FALSE_VALUE));
  return tree;
}

/* ---- Clauses ---- */

struct clause {
  struct place place;
  struct node *test;     /* NULL for else */
  struct variable *held; /* takes the value of the test, if the result needs it */
  struct node *result;
};

static struct node *join_clause(struct expander *x, const struct clause *clause,
                                struct node *otherwise) {
  if (!clause->test)
    return clause->result;
  if (!clause->held)
    return choose(x, clause->test, clause->result, otherwise);
  return build_let(x, 1, &clause->held, &clause->test,
                   choose(x, read_local(x, clause->held), clause->result, otherwise));
}

static struct node *join_clauses(struct expander *x, const struct clause *clauses, size_t count) {
  const struct place outer = x->at.place;
  struct node *tree = constant(x, UNSPECIFIED);
  for (size_t i = count; i-- > 0;) {
    x->at.place = clauses[i].place;
    tree = join_clause(x, &clauses[i], tree);
  }
  x->at.place = outer;
  return tree;
}

struct node *expand_or(struct expander *x, const struct form *form) {
  if (form->count == 0)
    return constant(x, FALSE_VALUE);
  struct node *const *const tests = expand_each(x, form->operands, form->count);
  struct node *tree = tests[form->count - 1];
  for (size_t i = form->count - 1; i-- > 0;) {
    struct variable *const held = temporary(x);
    tree = join_clause(x, &(struct clause){x->at.place, tests[i], held, read_local(x, held)}, tree);
  }
  return tree;
}

static bool is_else_clause(const struct expander *x, value clause, bool is_last) {
  if (!is_keyword(x, first_of(clause), CORE_ELSE))
    return false;
  if (!is_last)
    fail_syntax(x, clause, "the else clause must come last, but others follow");
  return true;
}

static bool has_arrow(const struct expander *x, value clause) {
  return !is_empty(rest_of(clause)) && is_keyword(x, first_of(rest_of(clause)), CORE_ARROW);
}

static struct node *call_receiver(struct expander *x, const struct form *form, value clause,
                                  struct variable *subject) {
  expect_parts(x, form, clause, 3, 3);
  struct node *const receiver = expand(x, first_of(rest_of(rest_of(clause))));
  struct node *const argument = read_local(x, subject);
  return make_call(x->arena, x->at.place, receiver, 1, &argument);
}

static struct clause cond_clause(struct expander *x, const struct form *form, value source,
                                 bool is_last) {
  struct clause clause = {x->at.place};
  const size_t count = expect_parts(x, form, source, 1, ANY);
  if (is_else_clause(x, source, is_last)) {
    expect_parts(x, form, source, 2, ANY);
    clause.result = expand_sequence(x, rest_of(source));
    return clause;
  }
  clause.test = expand(x, first_of(source));
  if (count == 1 || has_arrow(x, source)) {
    clause.held = temporary(x);
    clause.result =
        count == 1 ? read_local(x, clause.held) : call_receiver(x, form, source, clause.held);
  } else {
    clause.result = expand_sequence(x, rest_of(source));
  }
  return clause;
}

struct node *expand_cond(struct expander *x, const struct form *form) {
  struct clause *const clauses = ARENA_ARRAY(x->arena, struct clause, form->count);
  value rest = form->operands;
  for (size_t i = 0; i < form->count; i++) {
    const value source = take(&rest);
    const struct position outer = descend(x, source);
    clauses[i] = cond_clause(x, form, source, i + 1 == form->count);
    x->at = outer;
  }
  return join_clauses(x, clauses, form->count);
}

static struct node *test_membership(struct expander *x, const struct form *form,
                                    struct variable *key, value data) {
  const size_t count = expect_parts(x, form, data, 0, ANY);
  if (count == 0)
    return constant(x, FALSE_VALUE);
  struct node **const tests = ARENA_ARRAY(x->arena, struct node *, count);
  for (size_t i = 0; i < count; i++) {
    struct node *const datum = constant(x, strip_syntax(take(&data)));
    tests[i] = CALL_PRIMITIVE(x, "eqv?", read_local(x, key), datum);
  }
  struct node *tree = tests[count - 1];
  for (size_t i = count - 1; i-- > 0;)
    tree = choose(x, tests[i], constant(x, TRUE_VALUE), tree);
  return tree;
}

struct node *expand_case(struct expander *x, const struct form *form) {
  value rest = form->operands;
  struct node *const subject = expand(x, take(&rest));
  struct node *const touched = CALL_PRIMITIVE(x, "touch", subject);
  struct variable *const key = temporary(x);
  const size_t count = form->count - 1;
  struct clause *const clauses = ARENA_ARRAY(x->arena, struct clause, count);
  for (size_t i = 0; i < count; i++) {
    const value source = take(&rest);
    const struct position outer = descend(x, source);
    expect_parts(x, form, source, 2, ANY);
    clauses[i].place = x->at.place;
    if (!is_else_clause(x, source, i + 1 == count))
      clauses[i].test = test_membership(x, form, key, first_of(source));
    clauses[i].result = has_arrow(x, source) ? call_receiver(x, form, source, key)
                                             : expand_sequence(x, rest_of(source));
    x->at = outer;
  }
  return build_let(x, 1, &key, &touched, join_clauses(x, clauses, count));
}

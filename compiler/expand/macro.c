/* syntax-rules, procedural transformers, and the forms that procedural transformers are written
 * with. A transformer is a procedure, or a list of one if it also handles set!. */
#include "compiler/expand/macro.h"

#include "compiler/expand/globals.h"
#include "compiler/expand/pattern.h"
#include "compiler/library/session.h"
#include "runtime/text.h"
#include "vm/code.h"

/* For a chain of macro uses, each made by the one before. It allows a macro to recur on the rest of
 * 15,000 operands, or of 7,000 if it copies them all at each step. */
enum { WORK_LIMIT = 120000000 };

enum rule_slot { RULE_PATTERN, RULE_TEMPLATE, RULE_SLOT_COUNT, RULE_LENGTH };

static value make_macro(value scope, value rules) {
  const value macro = make_object(TYPE_MACRO, SLOTS_OF(struct macro), FALSE_VALUE);
  gc_store(&as_macro(macro)->scope, scope);
  gc_store(&as_macro(macro)->rules, rules);
  return macro;
}

static bool is_sound_rule(value rule) {
  if (!is_vector_of(rule, RULE_LENGTH) || !is_index(object_ref(rule, RULE_SLOT_COUNT), SLOT_LIMIT))
    return false;
  const size_t slot_count = (size_t)fixnum_value(object_ref(rule, RULE_SLOT_COUNT));
  return is_sound_pattern(object_ref(rule, RULE_PATTERN), slot_count) &&
         is_sound_template(object_ref(rule, RULE_TEMPLATE), slot_count);
}

bool is_sound_macro(value macro) {
  if (!is_macro(macro) || object_length(macro) != SLOTS_OF(struct macro))
    return false;
  const struct macro *const parts = as_macro(macro);
  if (!is_sound_scope(parts->scope))
    return false;
  if (parts->rules != FALSE_VALUE)
    return is_list_of(parts->rules, is_sound_rule);
  return is_procedure(parts->maker) && is_list_of(parts->needs, is_library) &&
         has_type(parts->cache, TYPE_CELL);
}

/* ---- syntax-rules ---- */

static value compile_rule(const struct notation *notation, const struct form *form, value rule) {
  expect_parts(notation->x, form, rule, 2, 2);
  const value source = first_of(rule);
  if (!is_pair(unwrap(source)))
    fail_syntax(notation->x, source, "syntax-rules: a pattern must be a list, but found");
  struct pattern_variables variables = {0};
  const value pattern = compile_pattern(notation, rest_of(source), &variables);
  const struct template template =
      compile_rule_template(notation, first_of(rest_of(rule)), &variables);
  const value slots[] = {pattern, template.root, make_fixnum((int64_t) template.slot_count)};
  return make_object_from(TYPE_VECTOR, COUNT_OF(slots), slots);
}

static value compile_rules(struct expander *x, const struct form *form, value scope) {
  value rest = form->operands;
  const value ellipsis = is_identifier(first_of(rest)) ? take(&rest) : TRUE_VALUE;
  if (is_empty(rest))
    fail_usage(x, form, form->whole);
  const struct notation notation = make_notation(x, form, ellipsis, take(&rest));
  struct list_builder rules = EMPTY_BUILDER;
  while (!is_empty(rest))
    builder_add(&rules, compile_rule(&notation, form, take(&rest)));
  return make_macro(scope, rules.head);
}

value apply_rules(value macro, value form, value use, struct place place) {
  const value scope = as_macro(macro)->scope;
  const bool is_list = is_pair(unwrap(form));
  for (value rest = as_macro(macro)->rules; is_list && rest != EMPTY_LIST; rest = cdr(rest)) {
    const value rule = car(rest);
    const value slots =
        make_vector((size_t)fixnum_value(object_ref(rule, RULE_SLOT_COUNT)), FALSE_VALUE);
    if (match_pattern(object_ref(rule, RULE_PATTERN), rest_of(form), slots, scope, use))
      return fill_template(object_ref(rule, RULE_TEMPLATE), slots, scope, use, place);
  }
  const value keyword = is_list ? first_of(form) : form;
  fail_at(ERROR_SYNTAX, place.source, place.offset, LIST(strip_syntax(form)),
          "%s: bad syntax: no rule of the macro matches",
          is_identifier(keyword) ? symbol_text(unwrap(keyword)) : "syntax-rules");
}

/* As an expression, syntax-rules gives a transformer procedure. */
struct node *expand_syntax_rules(struct expander *x, const struct form *form) {
  struct variable *const input = temporary(x);
  struct node *const macro = constant(x, compile_rules(x, form, x->unit->scope));
  note_mentions(x, form->whole);
  return make_lambda(x->arena, x->at.place, FALSE_VALUE, 1, &input, false,
                     CALL_PRIMITIVE(x, "%apply-rules", macro, read_local(x, input)));
}

/* ---- Procedural transformers ---- */

static value use_here(const struct expander *x, value macro) {
  return make_use(fresh_mark(), x->locals, x->scope, as_macro(macro)->scope);
}

static value transformer_of(struct expander *x, value macro) {
  const struct macro *const parts = as_macro(macro);
  evaluate_helpers(x);
  if (as_cell(parts->cache)->content == UNBOUND) {
    const value made = settle(
        run_for_macro(parts->maker, EMPTY_LIST, parts->needs, use_here(x, macro), x->at.place));
    if (!is_procedure(is_pair(made) ? car(made) : made))
      fail_syntax(x, made, "a transformer must be syntax-rules or a procedure, but it is");
    gc_store(&as_cell(parts->cache)->content, made);
  }
  return as_cell(parts->cache)->content;
}

static value compile_transformer(struct expander *x, const struct form *form) {
  const value macro = make_macro(x->scope, FALSE_VALUE);
  struct code_unit unit;
  struct code_unit *const outer = begin_early_unit(x, &unit);
  struct node *const tree = expand_form(x, form);
  gc_store(&as_macro(macro)->maker, finish_early_unit(x, tree, outer));
  gc_store(&as_macro(macro)->needs, unit.needs);
  gc_store(&as_macro(macro)->cache, make_cell(intern("transformer"), FALSE_VALUE));
  /* Nothing in the image runs until it is used. */
  if (!is_builtin(x->library))
    transformer_of(x, macro);
  return macro;
}

value expand_transformer(struct expander *x, value form) {
  if (is_identifier(form)) {
    const value binding = meaning_of(x, form).binding;
    if (is_macro(binding) || is_fixnum(binding))
      return binding;
  }
  const struct position outer = x->at;
  const struct form head = expand_head(x, form);
  const value macro = head.core == CORE_SYNTAX_RULES ? compile_rules(x, &head, x->scope)
                                                     : compile_transformer(x, &head);
  x->at = outer;
  return macro;
}

/* A script may reuse the name of a built-in macro for a variable that it defines later. */
bool accepts_bare_keyword(struct expander *x, value macro) {
  const value scope = as_macro(macro)->scope;
  return as_macro(macro)->rules == FALSE_VALUE && !(is_library(scope) && is_builtin(scope));
}

bool accepts_assignment(struct expander *x, value macro) {
  return accepts_bare_keyword(x, macro) && is_pair(transformer_of(x, macro));
}

static value call_transformer(struct expander *x, value macro, value form, value use) {
  const value transformer = transformer_of(x, macro);
  return run_for_macro(is_pair(transformer) ? car(transformer) : transformer, LIST(form),
                       as_macro(macro)->needs, use, x->at.place);
}

value apply_macro(struct expander *x, value macro, value keyword, value form) {
  check_interrupts();
  const value use = use_here(x, macro);
  const value result = as_macro(macro)->rules == FALSE_VALUE
                           ? call_transformer(x, macro, form, use)
                           : apply_rules(macro, form, use, x->at.place);
  x->at.work += (size_t)fixnum_value(as_use(use)->work);
  if (x->at.work > WORK_LIMIT)
    fail_syntax(x, UNBOUND, "%s: the macro's expansion is too large: it may be growing without end",
                symbol_text(unwrap(keyword)));
  return result;
}

/* ---- syntax-case ---- */

struct syntax_clause {
  struct variable *match; /* a vector of slots, or #f */
  struct node *matching, *test, *result;
};

static void bind_pattern_variables(struct expander *x, const struct pattern_variables *variables,
                                   struct variable *match) {
  for (size_t i = 0; i < variables->all.count; i++) {
    const value binding = make_local_binding(x, match);
    as_local(binding)->index = make_fixnum((int64_t)i);
    as_local(binding)->ellipses = make_fixnum((int64_t)variables->all.items[i].ellipses);
    as_local(binding)->family = make_fixnum((int64_t)variables->all.items[i].family);
    bind_locally(x, variables->all.items[i].name, binding);
  }
}

static struct syntax_clause syntax_clause(const struct notation *notation, const struct form *form,
                                          value source, struct variable *subject) {
  struct expander *const x = notation->x;
  const size_t count = expect_parts(x, form, source, 2, 3);
  struct pattern_variables variables = {0};
  const value pattern = compile_pattern(notation, take(&source), &variables);
  struct syntax_clause clause = {temporary(x)};
  clause.matching = CALL_PRIMITIVE(
      x, "%match-pattern", read_local(x, subject), constant(x, pattern),
      constant(x, make_fixnum((int64_t)variables.all.count)), constant(x, x->unit->scope));
  enter_scope(x);
  bind_pattern_variables(x, &variables, clause.match);
  clause.test = read_local(x, clause.match);
  if (count == 3)
    clause.test = make_if(x->arena, x->at.place, clause.test, expand(x, take(&source)),
                          constant(x, FALSE_VALUE));
  clause.result = expand(x, take(&source));
  leave_scope(x);
  return clause;
}

struct node *expand_syntax_case(struct expander *x, const struct form *form) {
  value rest = form->operands;
  struct node *const input = expand(x, take(&rest));
  struct variable *const subject = temporary(x);
  const struct notation notation = make_notation(x, form, TRUE_VALUE, take(&rest));
  const size_t count = form->count - 2;
  struct syntax_clause *const clauses = ARENA_ARRAY(x->arena, struct syntax_clause, count);
  for (size_t i = 0; i < count; i++)
    clauses[i] = syntax_clause(&notation, form, take(&rest), subject);
  struct node *const message = constant(x, string_from_c("bad syntax: no pattern matches"));
  struct node *tree = CALL_PRIMITIVE(x, "syntax-violation", constant(x, FALSE_VALUE), message,
                                     read_local(x, subject));
  for (size_t i = count; i-- > 0;)
    tree = build_let(x, 1, &clauses[i].match, &clauses[i].matching,
                     make_if(x->arena, x->at.place, clauses[i].test, clauses[i].result, tree));
  return build_let(x, 1, &subject, &input, tree);
}

struct node *expand_syntax(struct expander *x, const struct form *form) {
  node_array inputs = {0};
  const value source = first_of(form->operands);
  const struct template template =
      compile_syntax_template(x, source, form->core == CORE_QUASISYNTAX, &inputs);
  note_mentions(x, source);
  return CALL_PRIMITIVE(x, "%fill-template", constant(x, template.root),
                        call_primitive(x, "vector", inputs.count, inputs.items),
                        constant(x, x->unit->scope));
}

/* The two passes over a body, with define and define-values. */
#include "compiler/expand/body.h"

#include "compiler/expand/globals.h"
#include "compiler/expand/macro.h"
#include "compiler/library/import.h"
#include "vm/code.h"

/* ---- The first pass ---- */

/* A top level may give a name a new meaning. The forms before that must see the old one. */
static void prepare_to_rebind(struct expander *x, struct body *body, value name, bool as_keyword) {
  const value old = lexicon_get(as_library(x->library)->definitions, name);
  if (old != FALSE_VALUE && (as_keyword || !has_type(old, TYPE_CELL)))
    build_pending(x, body);
}

void declare_variable(struct expander *x, struct body *body, value name, const struct item *item) {
  if (body->is_top) {
    prepare_to_rebind(x, body, expect_name(x, name), false);
    declare_global(x, name, item);
  } else {
    bind_variable(x, name);
  }
}

static void define_keyword(struct expander *x, struct body *body, const struct form *form) {
  const value name = expect_name(x, first_of(form->operands));
  const value transformer = first_of(rest_of(form->operands));
  const value macro = expand_transformer(x, transformer);
  if (body->is_top) {
    prepare_to_rebind(x, body, name, true);
    note_mentions(x, transformer);
    lexicon_put(as_library(x->library)->definitions, name, macro);
  } else {
    bind_locally(x, name, macro);
  }
}

/* The head of a definition may be nested: (define ((adder a) b) ...). */
static value defined_name(struct expander *x, const struct form *form) {
  const struct position outer = x->at;
  value head = first_of(form->operands);
  if (is_pair(unwrap(head)) ? form->count < 2 : form->count > 2)
    fail_usage(x, form, form->whole);
  for (; is_pair(unwrap(head)); head = first_of(head))
    descend(x, head);
  x->at = outer;
  return head;
}

static void declare_values(struct expander *x, struct body *body, const struct item *item) {
  value formals = first_of(item->form.operands);
  const struct list_shape shape = measure_list(formals);
  for (size_t i = 0; i < shape.count; i++)
    declare_variable(x, body, take(&formals), item);
  if (shape.tail != EMPTY_LIST)
    declare_variable(x, body, shape.tail, item);
}

static void add_item(struct expander *x, struct body *body, const struct form *form) {
  struct item *const item = ARENA_NEW(x->arena, struct item);
  *item = (struct item){*form, x->at};
  if (form->core == CORE_DEFINE)
    declare_variable(x, body, defined_name(x, form), item);
  else if (form->core == CORE_DEFINE_VALUES)
    declare_values(x, body, item);
  else if (form->core == CORE_DEFINE_RECORD)
    declare_record_type(x, body, item);
  PUSH(x->arena, body->items, item);
}

static void scan_forms(struct expander *x, struct body *body, value forms) {
  for (size_t count = measure_list(forms).count; count > 0; count--)
    scan_form(x, body, take(&forms));
}

/* import and define-library are not bound anywhere, so that any top level can use them. */
static bool is_declaration(const struct expander *x, value form, const char *word) {
  return is_pair(unwrap(form)) && is_named(first_of(form), word) &&
         meaning_of(x, first_of(form)).binding == FALSE_VALUE;
}

static bool scan_declaration(struct expander *x, struct body *body, value form) {
  if (is_declaration(x, form, "import")) {
    build_pending(x, body);
    import_at_top_level(x, body, form);
    return true;
  }
  if (!is_declaration(x, form, "define-library"))
    return false;
  register_library(define_library(x, form));
  return true;
}

void scan_form(struct expander *x, struct body *body, value form) {
  const struct position outer = x->at;
  const struct form head = expand_head(x, form);
  switch (head.core) {
  case CORE_BEGIN:
  case CORE_COND_EXPAND:
  case CORE_INCLUDE:
  case CORE_INCLUDE_CI: scan_forms(x, body, spliced_forms(x, &head)); break;
  case CORE_DEFINE_SYNTAX: define_keyword(x, body, &head); break;
  default:
    if (!body->is_top || !scan_declaration(x, body, head.whole))
      add_item(x, body, &head);
  }
  x->at = outer;
}

/* ---- The second pass ---- */

static void emit_step(struct expander *x, struct body *body, struct variable *variable,
                      struct node *tree) {
  PUSH(x->arena, body->steps, tree);
  if (!body->is_top)
    PUSH(x->arena, body->variables, variable);
}

void emit_definition(struct expander *x, struct body *body, value name, struct node *content) {
  if (body->is_top)
    emit_step(x, body, NULL, define_global(x, name, content));
  else
    emit_step(x, body, as_local(meaning_of(x, name).binding)->variable, content);
}

value emit_hidden(struct expander *x, struct body *body, value description, struct node *content) {
  if (body->is_top) {
    const value cell = make_cell(description, x->library);
    emit_step(x, body, NULL, make_define(x->arena, x->at.place, cell, content));
    return cell;
  }
  struct variable *const variable = temporary(x);
  emit_step(x, body, variable, content);
  return make_local_binding(x, variable);
}

struct node *read_hidden(const struct expander *x, value hidden) {
  return is_local(hidden) ? read_local(x, as_local(hidden)->variable)
                          : make_global(x->arena, x->at.place, hidden);
}

static void build_definition(struct expander *x, struct body *body, const struct form *form) {
  value head = first_of(form->operands);
  value rest = rest_of(form->operands);
  if (!is_pair(unwrap(head))) {
    emit_definition(x, body, head, expand_sequence(x, rest));
    return;
  }
  for (; is_pair(unwrap(first_of(head))); head = first_of(head)) {
    const value context = make_context(fresh_mark(), primitive_library(), EMPTY_LIST);
    rest = LIST(cons(make_identifier(intern("lambda"), context), cons(rest_of(head), rest)));
  }
  const value name = first_of(head);
  emit_definition(x, body, name, expand_procedure(x, unwrap(name), rest_of(head), rest));
}

static void build_values(struct expander *x, struct body *body, const struct form *form) {
  value formals = first_of(form->operands);
  const struct list_shape shape = measure_list(formals);
  const bool has_rest = shape.tail != EMPTY_LIST;
  const size_t count = shape.count + has_rest;
  struct node *const values = expand(x, first_of(rest_of(form->operands)));
  const value received =
      emit_hidden(x, body, intern("define-values"), receive_values(x, values, count, has_rest));
  for (size_t i = 0; i < count; i++)
    emit_definition(x, body, i < shape.count ? take(&formals) : shape.tail,
                    nth_value(x, read_hidden(x, received), i, count));
}

bool defines_procedures(const struct expander *x, const struct item *item) {
  if (item->form.core != CORE_DEFINE)
    return item->form.core == CORE_DEFINE_RECORD;
  if (is_pair(unwrap(first_of(item->form.operands))))
    return true;
  const value content = item->form.count == 2 ? first_of(rest_of(item->form.operands)) : EMPTY_LIST;
  return is_pair(unwrap(content)) &&
         (means_keyword(x->locals, x->library, first_of(content), CORE_LAMBDA) ||
          means_keyword(x->locals, x->library, first_of(content), CORE_CASE_LAMBDA));
}

void build_item(struct expander *x, struct body *body, const struct item *item) {
  const struct position outer = x->at;
  x->at = item->at;
  if (body->is_top)
    begin_top_item(x, item);
  switch (item->form.core) {
  case CORE_DEFINE: build_definition(x, body, &item->form); break;
  case CORE_DEFINE_VALUES: build_values(x, body, &item->form); break;
  case CORE_DEFINE_RECORD: build_record_type(x, body, &item->form); break;
  default: emit_step(x, body, NULL, expand_form(x, &item->form));
  }
  x->at = outer;
}

void build_pending(struct expander *x, struct body *body) {
  while (body->built < body->items.count)
    build_item(x, body, body->items.items[body->built++]);
}

static struct node *join_steps(const struct expander *x, const struct body *body) {
  const size_t count = body->steps.count;
  size_t defining = count;
  while (defining > 0 && !body->variables.items[defining - 1])
    defining--;
  if (defining == count)
    fail_syntax(x, UNBOUND, "a body must end with an expression, not with a definition");
  struct node *const *const rest = body->steps.items + defining;
  struct node *const result =
      count - defining == 1 ? *rest : make_sequence(x->arena, count - defining, rest);
  if (defining == 0)
    return result;
  return make_letrec(x->arena, x->at.place, defining, body->variables.items, body->steps.items,
                     result);
}

struct node *expand_body(struct expander *x, value forms) {
  struct body body = {.is_top = false};
  enter_scope(x);
  scan_forms(x, &body, forms);
  build_pending(x, &body);
  leave_scope(x);
  return join_steps(x, &body);
}

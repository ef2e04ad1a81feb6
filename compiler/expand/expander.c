/* Syntax errors, the limit on nesting, local variables, and small pieces of tree. */
#include "compiler/expand/expander.h"

#include "vm/primitive.h"

#include <stdarg.h>

enum { NESTING_LIMIT = 50000 };

void fail_syntax(const struct expander *x, value culprit, const char *format, ...) {
  char text[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  const struct place place = form_place(culprit, x->at.place);
  const value irritants = culprit == UNBOUND ? EMPTY_LIST : LIST(strip_syntax(culprit));
  fail_at(ERROR_SYNTAX, place.source, place.offset, irritants, "%s", text);
}

void fail_usage(const struct expander *x, const struct form *form, value culprit) {
  static const char *const usages[] = {
#define FORM(name, spelling, fewest, most, expander, usage) spelling " " usage,
#include "compiler/expand/core_forms.def"
#undef FORM
  };
  fail_syntax(x, culprit, "%s: bad syntax: expected (%s), but found", core_spelling(form->core),
              usages[form->core]);
}

size_t expect_parts(const struct expander *x, const struct form *form, value list, size_t fewest,
                    size_t most) {
  const struct list_shape shape = measure_list(list);
  if (shape.tail != EMPTY_LIST || shape.count < fewest || shape.count > most)
    fail_usage(x, form, list);
  return shape.count;
}

value expect_name(const struct expander *x, value form) {
  if (!is_identifier(form))
    fail_syntax(x, form, "expected a name to bind, but found");
  return form;
}

struct position descend(struct expander *x, value form) {
  /* Code that shares its parts can be exponentially large with no macro in it. */
  enum { FORMS_BETWEEN_CHECKS = 64 };
  if (++x->forms_entered % FORMS_BETWEEN_CHECKS == 0)
    check_interrupts();
  const struct position outer = x->at;
  x->at.place = form_place(form, outer.place);
  if (++x->at.depth > NESTING_LIMIT || c_stack_is_low())
    fail_syntax(x, UNBOUND,
                "code is nested too deeply, or a macro expands without end: the limit is %d levels",
                NESTING_LIMIT);
  return outer;
}

void enter_scope(struct expander *x) { x->scope = make_scope(x->scope); }

void leave_scope(struct expander *x) {
  scope_leave(x->locals, x->scope);
  x->scope = scope_outer(x->scope);
}

void bind_locally(struct expander *x, value identifier, value binding) {
  if (!scope_bind(x->locals, x->scope, expect_name(x, identifier), binding))
    fail_syntax(x, identifier, "duplicate name: this scope already binds");
}

value make_local_binding(const struct expander *x, struct variable *variable) {
  const value binding = make_object(TYPE_LOCAL, SLOTS_OF(struct local), FALSE_VALUE);
  as_local(binding)->variable = variable;
  as_local(binding)->unit = x->unit->number;
  return binding;
}

struct variable *bind_variable(struct expander *x, value identifier) {
  struct variable *const variable = make_variable(x->arena, unwrap(expect_name(x, identifier)));
  bind_locally(x, identifier, make_local_binding(x, variable));
  return variable;
}

struct node *call_primitive(const struct expander *x, const char *name, size_t count,
                            struct node *const *arguments) {
  struct node *const procedure = constant(x, primitive_procedure(primitive_find(name)));
  return make_call(x->arena, x->at.place, procedure, count, arguments);
}

struct node *build_let(const struct expander *x, size_t count, struct variable *const *variables,
                       struct node *const *contents, struct node *body) {
  if (count == 0)
    return body;
  struct node *const procedure =
      make_lambda(x->arena, x->at.place, FALSE_VALUE, count, variables, false, body);
  return make_call(x->arena, x->at.place, procedure, count, contents);
}

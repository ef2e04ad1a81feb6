/* define-record-type. The procedures refer to the type through a hidden variable, so they go on
 * working when the type's name is given to something else.
 *
 * Beyond R7RS, the constructor may be a bare name (it takes every field), the constructor and the
 * predicate may be #f, and a field may lack its accessor. */
#include "compiler/expand/body.h"

struct field {
  value name;
  value accessor, modifier; /* or #f */
};

struct record {
  value name;
  value constructor, predicate; /* or #f */
  value arguments;              /* of the constructor: a list of field names */
  size_t count;
  struct field *fields;
  value indices; /* a table from the names of fields */
};

static value optional_name(const struct expander *x, value form) {
  return unwrap(form) == FALSE_VALUE ? FALSE_VALUE : expect_name(x, form);
}

static struct field parse_field(const struct expander *x, const struct form *form, value spec) {
  if (is_identifier(spec))
    return (struct field){spec, FALSE_VALUE, FALSE_VALUE};
  const size_t count = expect_parts(x, form, spec, 1, 3);
  struct field field = {expect_name(x, take(&spec)), FALSE_VALUE, FALSE_VALUE};
  if (count > 1)
    field.accessor = expect_name(x, take(&spec));
  if (count > 2)
    field.modifier = expect_name(x, take(&spec));
  return field;
}

static struct record parse_record(const struct expander *x, const struct form *form) {
  value rest = form->operands;
  struct record record = {.name = expect_name(x, take(&rest)), .count = form->count - 3};
  const value constructor = take(&rest);
  record.predicate = optional_name(x, take(&rest));
  record.fields = ARENA_ARRAY(x->arena, struct field, record.count);
  record.indices = make_lexicon();
  struct list_builder names = EMPTY_BUILDER;
  for (size_t i = 0; i < record.count; i++) {
    record.fields[i] = parse_field(x, form, take(&rest));
    const value name = record.fields[i].name;
    if (lexicon_get(record.indices, name) != FALSE_VALUE)
      fail_syntax(x, name, "define-record-type: duplicate field");
    lexicon_put(record.indices, name, make_fixnum((int64_t)i));
    builder_add(&names, name);
  }
  if (is_pair(unwrap(constructor))) {
    expect_parts(x, form, constructor, 1, ANY);
    record.constructor = expect_name(x, first_of(constructor));
    record.arguments = rest_of(constructor);
  } else {
    record.constructor = optional_name(x, constructor);
    record.arguments = names.head;
  }
  return record;
}

static bool constructor_takes_name(const struct record *record) {
  return record->constructor != FALSE_VALUE && same_identifier(record->name, record->constructor);
}

void declare_record_type(struct expander *x, struct body *body, const struct item *item) {
  const struct record record = parse_record(x, &item->form);
  value_array names = {0};
  PUSH(x->arena, names, constructor_takes_name(&record) ? FALSE_VALUE : record.name);
  PUSH(x->arena, names, record.constructor);
  PUSH(x->arena, names, record.predicate);
  for (size_t i = 0; i < record.count; i++) {
    PUSH(x->arena, names, record.fields[i].accessor);
    PUSH(x->arena, names, record.fields[i].modifier);
  }
  for (size_t i = 0; i < names.count; i++)
    if (names.items[i] != FALSE_VALUE)
      declare_variable(x, body, names.items[i], item);
}

static void emit_procedure(struct expander *x, struct body *body, value name, size_t count,
                           struct variable *const *parameters, struct node *tree) {
  emit_definition(x, body, name,
                  make_lambda(x->arena, x->at.place, unwrap(name), count, parameters, false, tree));
}

static void emit_constructor(struct expander *x, struct body *body, const struct record *record,
                             value type) {
  struct node **const slots = ARENA_ARRAY(x->arena, struct node *, record->count + 1);
  variable_array parameters = {0};
  for (value rest = record->arguments; !is_empty(rest);) {
    const value name = expect_name(x, take(&rest));
    const value index = lexicon_get(record->indices, name);
    if (index == FALSE_VALUE)
      fail_syntax(x, name, "define-record-type: the constructor names an unknown field:");
    if (slots[fixnum_value(index) + 1])
      fail_syntax(x, name, "define-record-type: the constructor names a field twice:");
    struct variable *const parameter = make_variable(x->arena, unwrap(name));
    PUSH(x->arena, parameters, parameter);
    slots[fixnum_value(index) + 1] = read_local(x, parameter);
  }
  slots[0] = read_hidden(x, type);
  for (size_t i = 1; i <= record->count; i++)
    if (!slots[i])
      slots[i] = constant(x, FALSE_VALUE);
  emit_procedure(x, body, record->constructor, parameters.count, parameters.items,
                 call_primitive(x, "%record", record->count + 1, slots));
}

/* `primitive` takes the record, its type, the new content if any, and the field if any. */
static void emit_operation(struct expander *x, struct body *body, value name, value type,
                           const char *primitive, size_t count, value index) {
  if (name == FALSE_VALUE)
    return;
  struct variable *parameters[2] = {make_variable(x->arena, intern("record"))};
  struct node *arguments[4] = {read_local(x, parameters[0]), read_hidden(x, type)};
  size_t length = 2;
  if (count == 2) {
    parameters[1] = make_variable(x->arena, intern("value"));
    arguments[length++] = read_local(x, parameters[1]);
  }
  if (index != FALSE_VALUE)
    arguments[length++] = constant(x, cons(index, unwrap(name)));
  emit_procedure(x, body, name, count, parameters, call_primitive(x, primitive, length, arguments));
}

void build_record_type(struct expander *x, struct body *body, const struct form *form) {
  const struct record record = parse_record(x, form);
  const value names = make_vector(record.count, FALSE_VALUE);
  for (size_t i = 0; i < record.count; i++)
    object_set(names, i, unwrap(record.fields[i].name));
  const value title = unwrap(record.name);
  const value type =
      emit_hidden(x, body, title,
                  CALL_PRIMITIVE(x, "%make-record-type", constant(x, title), constant(x, names)));
  if (!constructor_takes_name(&record))
    emit_definition(x, body, record.name, read_hidden(x, type));
  if (record.constructor != FALSE_VALUE)
    emit_constructor(x, body, &record, type);
  emit_operation(x, body, record.predicate, type, "%record?", 1, FALSE_VALUE);
  for (size_t i = 0; i < record.count; i++) {
    const value index = make_fixnum((int64_t)i);
    emit_operation(x, body, record.fields[i].accessor, type, "%record-ref", 1, index);
    emit_operation(x, body, record.fields[i].modifier, type, "%record-set!", 2, index);
  }
}

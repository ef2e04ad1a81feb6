/* Quasiquotation. A part without unquotes stays a constant. */
#include "compiler/expand/expander.h"

/* A few elements are consed onto what follows; more are listed, up to so many in one call. */
enum { FEW_ELEMENTS = 4, LONGEST_CALL = 200 };

struct element {
  value rest;        /* the list from this element on */
  struct node *tree; /* NULL for a constant */
  bool is_spliced;
};

/* Returns NULL if the form is a constant. `level` counts the inner quasiquotes around it. */
static struct node *quasi(struct expander *x, value form, size_t level);

static bool is_use_of(const struct expander *x, value form, enum core keyword) {
  const value pair = unwrap(form);
  if (!is_pair(pair))
    return false;
  const value rest = unwrap(cdr(pair));
  return is_pair(rest) && is_empty(cdr(rest)) && is_keyword(x, car(pair), keyword);
}

static bool is_quasi_form(const struct expander *x, value form) {
  return is_use_of(x, form, CORE_UNQUOTE) || is_use_of(x, form, CORE_UNQUOTE_SPLICING) ||
         is_use_of(x, form, CORE_QUASIQUOTE);
}

static struct node *or_constant(const struct expander *x, struct node *tree, value form) {
  return tree ? tree : constant(x, strip_syntax(form));
}

/* Puts elements that are not spliced in front of `tail`, which is NULL for (). */
static struct node *prepend(const struct expander *x, const struct element *elements, size_t count,
                            struct node *tail) {
  struct node **const trees = ARENA_ARRAY(x->arena, struct node *, count);
  for (size_t i = 0; i < count; i++)
    trees[i] = or_constant(x, elements[i].tree, first_of(elements[i].rest));
  if (count > FEW_ELEMENTS) {
    struct node *const list = call_primitive(x, "list", count, trees);
    return tail ? CALL_PRIMITIVE(x, "append", list, tail) : list;
  }
  for (size_t i = count; i-- > 0;)
    tail = CALL_PRIMITIVE(x, "cons", trees[i], tail ? tail : constant(x, EMPTY_LIST));
  return tail;
}

static struct node *join_elements(const struct expander *x, const struct element *elements,
                                  size_t count, struct node *tail) {
  while (count > 0) {
    size_t start = count - 1;
    struct node *const last = elements[start].tree;
    if (elements[start].is_spliced) {
      tail = tail ? CALL_PRIMITIVE(x, "append", last, tail) : last;
    } else {
      while (start > 0 && !elements[start - 1].is_spliced && count - start < LONGEST_CALL)
        start--;
      tail = prepend(x, elements + start, count - start, tail);
    }
    count = start;
  }
  return tail;
}

static struct node *quasi_circular(struct expander *x, value list, size_t count, size_t level) {
  for (value rest = list; count > 0; count--)
    if (quasi(x, take(&rest), level))
      fail_syntax(x, list, "quasiquote: a circular list cannot hold an unquote:");
  return NULL;
}

/* (a . ,b) is the same list as (a unquote b), unless it holds the elements of a vector. */
static struct node *quasi_list(struct expander *x, value list, size_t level, bool has_tail) {
  const struct list_shape shape = measure_list(list);
  if (is_pair(shape.tail))
    return quasi_circular(x, list, shape.count, level);
  ARRAY_OF(struct element) elements = {0};
  do {
    struct element element = {list};
    const value form = take(&list);
    element.is_spliced = level == 0 && is_use_of(x, form, CORE_UNQUOTE_SPLICING);
    element.tree = element.is_spliced ? expand(x, first_of(rest_of(form))) : quasi(x, form, level);
    PUSH(x->arena, elements, element);
  } while (elements.count < shape.count && !(has_tail && is_quasi_form(x, list)));
  struct node *tail = quasi(x, list, level);
  if (!tail) {
    while (elements.count > 0 && !elements.items[elements.count - 1].tree)
      list = elements.items[--elements.count].rest;
    if (elements.count == 0)
      return NULL;
    tail = is_empty(list) ? NULL : constant(x, strip_syntax(list));
  }
  return join_elements(x, elements.items, elements.count, tail);
}

static struct node *quasi_vector(struct expander *x, value vector, size_t level) {
  if (object_length(vector) == 0)
    return NULL;
  struct node *const list = quasi_list(x, vector_elements(vector), level, false);
  return list ? CALL_PRIMITIVE(x, "list->vector", list) : NULL;
}

static struct node *quasi_pair(struct expander *x, value form, size_t level) {
  if (!is_quasi_form(x, form))
    return quasi_list(x, form, level, true);
  if (is_use_of(x, form, CORE_QUASIQUOTE))
    return quasi_list(x, form, level + 1, false);
  if (level > 0)
    return quasi_list(x, form, level - 1, false);
  if (is_use_of(x, form, CORE_UNQUOTE_SPLICING))
    fail_syntax(x, form, "unquote-splicing: there is no list or vector to splice into:");
  return expand(x, first_of(rest_of(form)));
}

static struct node *quasi(struct expander *x, value form, size_t level) {
  const value datum = unwrap(form);
  if (!is_pair(datum) && !is_vector(datum))
    return NULL;
  const struct position outer = descend(x, form);
  struct node *const tree =
      is_pair(datum) ? quasi_pair(x, form, level) : quasi_vector(x, datum, level);
  x->at = outer;
  return tree;
}

struct node *expand_quasiquote(struct expander *x, const struct form *form) {
  const value template = first_of(form->operands);
  return or_constant(x, quasi(x, template, 0), template);
}

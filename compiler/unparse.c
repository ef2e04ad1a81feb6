/* Only the kinds of node that compiler/tree.h makes occur here. */
#include "compiler/unparse.h"

#include "compiler/node.h"
#include "runtime/symbol.h"

struct unparser {
  struct arena *arena;
  struct word_map names; /* from variables to symbols */
};

static value name_of(struct unparser *unparser, const struct variable *variable) {
  if (!variable)
    return intern("_");
  if (!word_map_get(&unparser->names, (uintptr_t)variable)) {
    char text[256];
    snprintf(text, sizeof text, "%.200s.%zu",
             variable->name == FALSE_VALUE ? "t" : symbol_text(variable->name),
             unparser->names.count + 1);
    word_map_put(unparser->arena, &unparser->names, (uintptr_t)variable, intern(text));
  }
  return word_map_get(&unparser->names, (uintptr_t)variable);
}

static value unparse(struct unparser *unparser, const struct node *node);

static value unparse_children(struct unparser *unparser, const struct node *node, size_t first) {
  value *const items = ARENA_ARRAY(unparser->arena, value, node->count);
  for (size_t i = first; i < node->count; i++)
    items[i] = unparse(unparser, node->children[i]);
  return make_list_from(node->count - first, items + first);
}

/* `contents` has an element for each variable. */
static value bindings_of(struct unparser *unparser, struct variable *const *variables, size_t count,
                         value contents) {
  value *const items = ARENA_ARRAY(unparser->arena, value, count);
  for (size_t i = 0; i < count; i++, contents = cdr(contents))
    items[i] = LIST(name_of(unparser, variables[i]), car(contents));
  return make_list_from(count, items);
}

static value unparse_constant(value constant) {
  if (procedure_primitive(constant))
    return procedure_name(constant);
  const bool needs_quote = is_symbol(constant) || is_pair(constant) || constant == EMPTY_LIST;
  return needs_quote ? LIST(intern("quote"), constant) : constant;
}

static value unparse_lambda(struct unparser *unparser, const struct node *node) {
  const struct lambda *const lambda = node->lambda;
  for (size_t i = 0; i < lambda->count; i++)
    name_of(unparser, lambda->parameters[i]);
  size_t count = lambda->count;
  value formals = lambda->has_rest ? name_of(unparser, lambda->parameters[--count]) : EMPTY_LIST;
  while (count > 0)
    formals = cons(name_of(unparser, lambda->parameters[--count]), formals);
  return cons(intern("lambda"), cons(formals, unparse_children(unparser, node, 0)));
}

static value unparse_call(struct unparser *unparser, const struct node *node) {
  const struct node *const head = node->children[0];
  if (head->kind != NODE_LAMBDA || head->lambda->has_rest || head->lambda->count != node->count - 1)
    return unparse_children(unparser, node, 0);
  const value bindings = bindings_of(unparser, head->lambda->parameters, head->lambda->count,
                                     unparse_children(unparser, node, 1));
  return cons(intern("let"), cons(bindings, unparse_children(unparser, head, 0)));
}

static value unparse_letrec(struct unparser *unparser, const struct node *node) {
  value rest = unparse_children(unparser, node, 0);
  const value bindings = bindings_of(unparser, node->variables, node->count - 1, rest);
  while (cdr(rest) != EMPTY_LIST)
    rest = cdr(rest);
  return cons(intern("letrec*"), cons(bindings, rest));
}

static value unparse_case_lambda(struct unparser *unparser, const struct node *node) {
  const value clauses = unparse_children(unparser, node, 0);
  for (value rest = clauses; rest != EMPTY_LIST; rest = cdr(rest))
    set_car(rest, cdr(car(rest)));
  return cons(intern("case-lambda"), clauses);
}

static value unparse_store(struct unparser *unparser, const struct node *node) {
  const value name =
      node->kind == NODE_SET_LOCAL ? name_of(unparser, node->variable) : as_cell(node->cell)->name;
  return LIST(intern(node->kind == NODE_DEFINE ? "define" : "set!"), name,
              unparse(unparser, node->children[0]));
}

static value unparse(struct unparser *unparser, const struct node *node) {
  check_depth(node);
  switch (node->kind) {
  case NODE_CONSTANT: return unparse_constant(node->constant);
  case NODE_LOCAL: return name_of(unparser, node->variable);
  case NODE_GLOBAL: return as_cell(node->cell)->name;
  case NODE_SET_LOCAL:
  case NODE_SET_GLOBAL:
  case NODE_DEFINE: return unparse_store(unparser, node);
  case NODE_IF: return cons(intern("if"), unparse_children(unparser, node, 0));
  case NODE_LAMBDA: return unparse_lambda(unparser, node);
  case NODE_CASE_LAMBDA: return unparse_case_lambda(unparser, node);
  case NODE_CALL: return unparse_call(unparser, node);
  case NODE_LETREC: return unparse_letrec(unparser, node);
  case NODE_FUTURE: return cons(intern("future"), unparse_children(unparser, node->children[0], 0));
  default: return cons(intern("begin"), unparse_children(unparser, node, 0));
  }
}

value tree_to_datum(struct arena *arena, const struct node *tree) {
  return unparse(&(struct unparser){arena}, tree);
}

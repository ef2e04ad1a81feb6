/* Finds which globals are constant, and warns of unbound names and wrong argument counts. The only
 * change to the tree is that its outermost sequences become one. */
#include "compiler/passes/passes.h"

static void flatten(struct unit *unit, struct node *node, node_array *steps) {
  check_depth(node);
  if (node->kind != NODE_SEQUENCE) {
    PUSH(unit->arena, *steps, node);
    return;
  }
  for (size_t i = 0; i < node->count; i++)
    flatten(unit, node->children[i], steps);
}

static void count_stores(struct unit *unit, const struct node *node) {
  check_depth(node);
  if (node->kind == NODE_DEFINE)
    global_of(unit, node->cell)->definitions++;
  else if (node->kind == NODE_SET_GLOBAL)
    global_of(unit, node->cell)->is_assigned = true;
  for (size_t i = 0; i < node->count; i++)
    count_stores(unit, node->children[i]);
}

static void classify_definition(struct unit *unit, const struct node *definition) {
  const struct tree_options *const options = unit->options;
  struct global *const global = global_of(unit, definition->cell);
  if (global->definitions != 1 || global->is_assigned)
    return;
  global->content = definition->children[0];
  const enum exposure exposure =
      options->exposure ? options->exposure(options->context, global->cell) : EXPOSURE_ASSIGNED;
  global->is_constant = exposure != EXPOSURE_ASSIGNED;
  global->is_exposed = exposure != EXPOSURE_NONE;
}

/* ---- Warnings ---- */

struct warnings {
  struct unit *unit;
  struct word_map contents; /* of local variables that are never assigned */
};

static void warn_of_count(const struct unit *unit, const struct node *call, value name, int minimum,
                          int maximum) {
  char message[96];
  const unsigned given = call->count - 1;
  const char *const plural = minimum == 1 ? "" : "s";
  if (minimum == maximum)
    snprintf(message, sizeof message, "expected %d argument%s, got %u", minimum, plural, given);
  else if (maximum == ANY_COUNT)
    snprintf(message, sizeof message, "expected at least %d argument%s, got %u", minimum, plural,
             given);
  else
    snprintf(message, sizeof message, "expected %d to %d arguments, got %u", minimum, maximum,
             given);
  unit->options->warn(unit->options->context, call->place, ERROR_PLAIN, name, message);
}

static const struct node *operator_content(const struct warnings *warnings,
                                           const struct node *node) {
  if (node->kind == NODE_LOCAL)
    return (const struct node *)word_map_get(&warnings->contents, (uintptr_t)node->variable);
  if (node->kind != NODE_GLOBAL)
    return node;
  struct global *const global = global_of(warnings->unit, node->cell);
  if (global->definitions || global->is_assigned)
    return global->content;
  if (node->count)
    return operator_content(warnings, node->children[0]);
  recall_global(warnings->unit, global);
  return global->procedure ? global->procedure : global->replacement;
}

static void check_call(const struct warnings *warnings, const struct node *call) {
  const struct unit *const unit = warnings->unit;
  const struct node *const callee = operator_content(warnings, call->children[0]);
  const size_t count = call->count - 1;
  if (!callee)
    return;
  if (callee->kind == NODE_LAMBDA && !lambda_accepts(callee->lambda, count)) {
    const struct lambda *const lambda = callee->lambda;
    warn_of_count(unit, call, lambda->name, (int)lambda->count - lambda->has_rest,
                  lambda->has_rest ? ANY_COUNT : (int)lambda->count);
  } else if (callee->kind == NODE_CASE_LAMBDA && callee->count &&
             !clause_for((struct node *)callee, count)) {
    char message[64];
    snprintf(message, sizeof message, "no clause takes %zu argument%s", count,
             count == 1 ? "" : "s");
    unit->options->warn(unit->options->context, call->place, ERROR_PLAIN,
                        callee->children[0]->lambda->name, message);
  } else if (callee->kind == NODE_CONSTANT) {
    const struct primitive *const primitive = procedure_primitive(callee->constant);
    if (primitive && !primitive_accepts(primitive, count))
      warn_of_count(unit, call, procedure_name(callee->constant), primitive->minimum,
                    primitive->maximum);
  }
}

static void check_global(struct unit *unit, const struct node *node) {
  struct global *const global = global_of(unit, node->cell);
  const struct cell *const cell = as_cell(node->cell);
  const bool is_guess = node->kind == NODE_GLOBAL && node->count;
  if (global->definitions || global->was_reported || is_guess || cell->content != UNBOUND ||
      cell->is_constant != FALSE_VALUE || cell->known != FALSE_VALUE)
    return;
  global->was_reported = true;
  unit->options->warn(unit->options->context, node->place, ERROR_UNBOUND, cell->name,
                      "unbound variable");
}

static void note_contents(struct warnings *warnings, size_t count,
                          struct variable *const *variables, struct node *const *contents) {
  for (size_t i = 0; i < count; i++)
    if (variables[i] && !variables[i]->is_assigned)
      word_map_put(warnings->unit->arena, &warnings->contents, (uintptr_t)variables[i],
                   (uintptr_t)contents[i]);
}

static void check_node(struct warnings *warnings, const struct node *node) {
  check_depth(node);
  if (node->kind == NODE_LETREC) {
    note_contents(warnings, node->count - 1, node->variables, node->children);
  } else if (node->kind == NODE_CALL) {
    const struct node *const callee = node->children[0];
    if (callee->kind == NODE_LAMBDA && lambda_takes_exactly(callee->lambda, node->count - 1))
      note_contents(warnings, node->count - 1, callee->lambda->parameters, node->children + 1);
    check_call(warnings, node);
  } else if (node->kind == NODE_GLOBAL || node->kind == NODE_SET_GLOBAL) {
    check_global(warnings->unit, node);
  }
  for (size_t i = 0; i < node->count; i++)
    check_node(warnings, node->children[i]);
}

void survey_unit(struct unit *unit) {
  node_array steps = {0};
  flatten(unit, unit->tree, &steps);
  unit->tree = make_node_from(unit->arena, NODE_SEQUENCE, NULL, steps.count, steps.items);
  count_stores(unit, unit->tree);
  for (size_t i = 0; i < steps.count; i++)
    if (steps.items[i]->kind == NODE_DEFINE)
      classify_definition(unit, steps.items[i]);
  if (unit->options->warn)
    check_node(&(struct warnings){unit}, unit->tree);
}

/* The tree as indented text, for --dump. A variable or a lambda shows as name.number. A primitive's
 * name starts with #, and ends with ~ if the call is harmless. */
#include "compiler/passes/passes.h"
#include "runtime/printer.h"

enum { ONE_LINE_SIZE = 10, INDENT_LIMIT = 120, CONSTANT_BYTES = 60 };

static const char *const kind_names[] = {
    [NODE_SET_LOCAL] = "set!",
    [NODE_SET_GLOBAL] = "set-global!",
    [NODE_DEFINE] = "define",
    [NODE_IF] = "if",
    [NODE_LAMBDA] = "lambda",
    [NODE_CASE_LAMBDA] = "case-lambda",
    [NODE_SEQUENCE] = "begin",
    [NODE_CALL] = "call",
    [NODE_LETREC] = "letrec*",
    [NODE_FUTURE] = "future",
    [NODE_LET] = "let",
    [NODE_PRIMITIVE] = "#",
    [NODE_FIX] = "fix",
    [NODE_CHECK_BOUND] = "check-bound",
    [NODE_LABELS] = "labels",
    [NODE_JUMP] = "jump",
    [NODE_BOX] = "box",
    [NODE_UNBOX] = "unbox",
    [NODE_SET_BOX] = "set-box!",
    [NODE_FREE] = "free",
    [NODE_CLOSURE] = "closure",
    [NODE_PATCH] = "patch",
    [NODE_KNOWN_CALL] = "call-known",
    [NODE_KNOWN_FUTURE] = "future-known",
};

struct dump {
  FILE *file;
  struct arena *arena;
  struct word_map numbers;
};

static void show_name(struct dump *dump, const char *before, value name, uintptr_t identity) {
  if (!word_map_get(&dump->numbers, identity))
    word_map_put(dump->arena, &dump->numbers, identity, dump->numbers.count + 1);
  fputs(before, dump->file);
  if (name != FALSE_VALUE)
    print_to_file(dump->file, name, PRINT_DISPLAY, CONSTANT_BYTES);
  fprintf(dump->file, ".%zu", (size_t)word_map_get(&dump->numbers, identity));
}

static void show_variable(struct dump *dump, const char *before, const struct variable *variable) {
  show_name(dump, before, variable ? variable->name : FALSE_VALUE, (uintptr_t)variable);
}

static void show_variables(struct dump *dump, const char *before, size_t count,
                           struct variable *const *variables, bool has_rest) {
  fprintf(dump->file, "%s(", before);
  for (size_t i = 0; i < count; i++) {
    const char *const space = i ? " " : "";
    show_variable(dump, has_rest && i + 1 == count ? " . " : space, variables[i]);
  }
  fputc(')', dump->file);
}

static void show_lambda_name(struct dump *dump, const struct lambda *lambda) {
  show_name(dump, " ", lambda->name,
            lambda->variable ? (uintptr_t)lambda->variable : (uintptr_t)lambda);
}

static void show_lambda(struct dump *dump, const struct lambda *lambda) {
  const struct procedure *const procedure = lambda->procedure;
  show_lambda_name(dump, lambda);
  show_variables(dump, " ", lambda->count, lambda->parameters, lambda->has_rest);
  if (procedure && procedure->extras.count)
    show_variables(dump, " lifted ", procedure->extras.count, procedure->extras.items, false);
  if (procedure && procedure->captured.count)
    show_variables(dump, " captures ", procedure->captured.count, procedure->captured.items, false);
}

static void show_field(struct dump *dump, const struct node *node) {
  switch (node->kind) {
  case NODE_SET_LOCAL:
  case NODE_LET: show_variable(dump, " ", node->variable); break;
  case NODE_SET_GLOBAL:
  case NODE_DEFINE:
    fputc(' ', dump->file);
    print_to_file(dump->file, as_cell(node->cell)->name, PRINT_DISPLAY, CONSTANT_BYTES);
    break;
  case NODE_LAMBDA: show_lambda(dump, node->lambda); break;
  case NODE_LETREC: show_variables(dump, " ", node->count - 1, node->variables, false); break;
  case NODE_PRIMITIVE:
    fprintf(dump->file, "%s%s", node->builtin->primitive->name, node->is_harmless ? "~" : "");
    break;
  case NODE_JUMP:
  case NODE_CLOSURE:
  case NODE_KNOWN_CALL:
  case NODE_KNOWN_FUTURE: show_lambda_name(dump, node->lambda); break;
  case NODE_FREE:
  case NODE_PATCH: fprintf(dump->file, " %zu", node->index); break;
  default: break;
  }
}

static void show(struct dump *dump, const struct node *node, int indent) {
  check_depth(node);
  if (node->kind == NODE_CONSTANT) {
    fputc('\'', dump->file);
    print_to_file(dump->file, node->constant, PRINT_WRITE, CONSTANT_BYTES);
  } else if (node->kind == NODE_LOCAL) {
    show_variable(dump, "", node->variable);
  } else if (node->kind == NODE_GLOBAL) {
    print_to_file(dump->file, as_cell(node->cell)->name, PRINT_DISPLAY, CONSTANT_BYTES);
  } else {
    const bool fits = size_up_to(node, ONE_LINE_SIZE) <= ONE_LINE_SIZE;
    const int inner = indent < INDENT_LIMIT ? indent + 2 : indent;
    fprintf(dump->file, "(%s", kind_names[node->kind]);
    show_field(dump, node);
    for (size_t i = 0; i < node->count; i++) {
      if (fits || (i == 0 && (node->kind == NODE_LET || !node->children[0]->count)))
        fputc(' ', dump->file);
      else
        fprintf(dump->file, "\n%*s", inner, "");
      show(dump, node->children[i], inner);
    }
    fputc(')', dump->file);
  }
}

void dump_unit(FILE *file, const struct unit *unit) {
  struct dump dump = {file, unit->arena};
  const size_t count = unit->procedures.count;
  for (size_t i = 0; i < (count ? count : 1); i++) {
    show(&dump, count ? unit->procedures.items[i]->node : unit->tree, 0);
    fputc('\n', file);
  }
}

/* The order of the passes, from the expander's tree to code objects. */
#include "compiler/emit/generate.h"
#include "compiler/passes/passes.h"
#include "vm/disassemble.h"

/* PASS(name, function, whether it only makes code faster) */
#define PASSES(PASS)                                                                               \
  PASS("expand", survey_unit, false)                                                               \
  PASS("lower", lower_unit, false)                                                                 \
  PASS("definitions", order_definitions, false)                                                    \
  PASS("rest", pack_rest_lists, true)                                                              \
  PASS("recursion", wrap_recursion, true)                                                          \
  PASS("optimise", optimise_unit, true)                                                            \
  PASS("publish", publish_unit, true)                                                              \
  PASS("unroll", unroll_recursion, true)                                                           \
  PASS("loops", find_loops, false)                                                                 \
  PASS("escapes", convert_escapes, true)                                                           \
  PASS("values", spread_values, true)                                                              \
  PASS("harmless", mark_harmless, true)                                                            \
  PASS("boxes", box_variables, false)                                                              \
  PASS("closures", convert_closures, false)

static const struct pass {
  const char *name;
  void (*run)(struct unit *unit);
  bool is_optional;
} passes[] = {
#define PASS(name, function, is_optional) {name, function, is_optional},
    PASSES(PASS)
#undef PASS
};

#define PASS(name, function, is_optional) name,
const char *const tree_pass_names[] = {PASSES(PASS) "bytecode", NULL};
#undef PASS

static bool begin_dump(const struct tree_options *options, const char *name) {
  if (!options->dump || (strcmp(options->dump, name) != 0 && strcmp(options->dump, "all") != 0))
    return false;
  fprintf(options->dump_file, ";;; %s\n", name);
  return true;
}

value tree_compile(struct arena *arena, struct node *tree, const struct tree_options *options) {
  struct unit unit = {.arena = arena, .options = options, .tree = tree};
  for (size_t i = 0; i < COUNT_OF(passes); i++) {
    if (passes[i].is_optional && options->skip_optimiser)
      continue;
    passes[i].run(&unit);
    gc_safepoint();
    if (begin_dump(options, passes[i].name))
      dump_unit(options->dump_file, &unit);
  }
  for (size_t i = 0; i < unit.procedures.count; i++)
    generate_procedure(unit.procedures.items[i]);
  for (size_t i = 0; i < unit.globals.count; i++)
    if (unit.globals.items[i]->is_constant)
      gc_store(&as_cell(unit.globals.items[i]->cell)->is_constant, TRUE_VALUE);
  const value code = unit.procedures.items[0]->code;
  if (begin_dump(options, "bytecode"))
    disassemble(options->dump_file, code);
  return make_constant_closure(code);
}

/* What compiled code remembers of its source, and what a cell tells other units: whole, and with
 * each byte damaged. */
#include "compiler/tree.h"
#include "runtime/source.h"
#include "runtime/symbol.h"
#include "tests/unit/check.h"
#include "vm/debug.h"
#include "vm/primitive.h"
#include "vm/vm.h"

enum { CAR_OFFSET = 3, CALL_OFFSET = 7, DAMAGE_STEP = 5 };

static value source, first_cell;

static enum exposure exported(void *context, value cell) { return EXPOSURE_READ; }

static value compile(struct arena *arena, struct node *tree) {
  const struct tree_options options = {.name = FALSE_VALUE, .exposure = exported};
  return as_closure(tree_compile(arena, tree, &options))->code;
}

/* (lambda (parameter) (callee parameter)) */
static struct node *make_caller(struct arena *arena, const char *name, const char *parameter,
                                struct node *callee, size_t offset) {
  const struct place place = {source, offset};
  struct variable *const variable = make_variable(arena, intern(parameter));
  struct node *const argument = make_local(arena, place, variable);
  return make_lambda(arena, place, intern(name), 1, &variable, false,
                     make_call(arena, place, callee, 1, &argument));
}

static void define_first(void) {
  struct arena arena;
  arena_open(&arena);
  struct node *const car = make_constant(&arena, primitive_procedure(primitive_find("car")));
  compile(&arena, make_define(&arena, NO_PLACE, first_cell,
                              make_caller(&arena, "first", "pair", car, CAR_OFFSET)));
  arena_close(&arena);
}

/* The code of a procedure in another unit that calls `first`. */
static value compile_user(void) {
  struct arena arena;
  arena_open(&arena);
  struct node *const callee = make_global(&arena, NO_PLACE, first_cell);
  const value unit = compile(&arena, make_caller(&arena, "user", "items", callee, CALL_OFFSET));
  arena_close(&arena);
  return as_closure(object_ref(as_code(unit)->constants, 0))->code;
}

static void an_inlined_procedure_keeps_its_name_and_place(void) {
  struct debug_place places[DEBUG_PLACES_MAX];
  if (!CHECK(debug_places(compile_user(), 0, places) == 2))
    return;
  CHECK(places[0].name == intern("first") && places[0].source == source);
  CHECK_EQUAL(places[0].offset, CAR_OFFSET);
  CHECK(places[1].name == intern("user") && places[1].source == source);
  CHECK_EQUAL(places[1].offset, CALL_OFFSET);
}

static void a_parameter_is_found_in_its_register(void) {
  struct debug_variable variables[2];
  if (CHECK(debug_variables(compile_user(), 0, variables, COUNT_OF(variables)) == 1))
    CHECK(variables[0].name == intern("items") && variables[0].register_index == 1);
}

static void check_each_damage(value bytes, void (*check)(value code), value code) {
  for (size_t at = 0; at < object_length(bytes); at++) {
    const uint8_t original = object_bytes(bytes)[at];
    for (unsigned byte = 0; byte <= UINT8_MAX; byte += byte < 32 ? 1 : DAMAGE_STEP) {
      object_bytes(bytes)[at] = (uint8_t)byte;
      check(code);
    }
    object_bytes(bytes)[at] = original;
  }
}

static void check_places(value code) {
  struct debug_place places[DEBUG_PLACES_MAX];
  struct debug_variable variable;
  const size_t count = debug_places(code, 0, places);
  CHECK(count >= 1 && count <= DEBUG_PLACES_MAX);
  for (size_t i = 0; i < count; i++)
    CHECK(places[i].source == source || places[i].source == FALSE_VALUE);
  CHECK(!debug_variables(code, 0, &variable, 1) || is_symbol(variable.name));
}

static void damaged_debug_data_gives_only_sound_answers(void) {
  const value code = compile_user();
  check_each_damage(object_ref(as_code(code)->debug, 0), check_places, code);
  as_code(code)->debug = make_fixnum(1);
  check_places(code);
}

static void check_compiles(value code) { CHECK(code_verify(compile_user()) == NULL); }

static void a_damaged_published_body_still_gives_sound_code(void) {
  check_each_damage(object_ref(as_cell(first_cell)->known, 0), check_compiles, FALSE_VALUE);
}

int main(void) {
  if (!vm_start(&(struct vm_options){.workers = 1}))
    return 1;
  gc_add_root(&source);
  gc_add_root(&first_cell);
  source = source_from_bytes("test", "0123456789", 10);
  first_cell = make_cell(intern("first"), FALSE_VALUE);
  define_first();
  RUN(an_inlined_procedure_keeps_its_name_and_place);
  RUN(a_parameter_is_found_in_its_register);
  RUN(damaged_debug_data_gives_only_sound_answers);
  RUN(a_damaged_published_body_still_gives_sound_code);
  return check_report();
}

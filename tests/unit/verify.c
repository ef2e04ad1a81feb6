/* Each guarantee of the verifier, against code that breaks it; and sound code of a shape that the
 * compiler does not make. */
#include "tests/unit/check.h"
#include "vm/primitive.h"
#include "vm/routine.h"
#include "vm/vm.h"

#include <time.h>

/* A procedure of one argument, whose constants are #f, `car` and its own code. */
static value assemble(const struct operation *operations, size_t count) {
  uint8_t bytes[8 * OPERATION_BYTES_MAX];
  size_t length = 0;
  for (size_t i = 0; i < count; i++)
    length += operation_encode(&operations[i], bytes + length);
  const value code = make_code();
  const value constants[] = {FALSE_VALUE, primitive_procedure(primitive_find("car")), code};
  gc_store(&as_code(code)->bytecode, make_bytevector_from(length, bytes));
  gc_store(&as_code(code)->constants, make_object_from(TYPE_VECTOR, 3, constants));
  as_code(code)->required = make_fixnum(1);
  as_code(code)->free_count = make_fixnum(0);
  return code;
}

#define CODE(...)                                                                                  \
  assemble((const struct operation[]){__VA_ARGS__},                                                \
           COUNT_OF(((const struct operation[]){__VA_ARGS__})))

static const struct operation leave = {OP_RETURN, .a = 1};

static bool is_refused_for(value code, const char *reason) {
  const char *const problem = code_verify(code);
  return problem && strstr(problem, reason);
}

static void sound_code_passes(void) {
  CHECK(!code_verify(CODE({OP_PRIMITIVE_1, .a = 1, .b = 1, .k = 1}, leave)));
  CHECK(!code_verify(CODE({OP_TAIL_CALL_KNOWN, .a = -1, .b = 1, .k = 2})));
}

static void operands_are_in_range_and_of_their_kind(void) {
  const struct operation wrong[] = {
      {OP_MOVE, .a = -1, .b = 1},
      {OP_MOVE, .a = REGISTER_LIMIT, .b = 1},
      {OP_CONSTANT, .k = 3},
      {OP_CONSTANT, .k = -1},
      {OP_GLOBAL, .k = 0},
      {OP_VECTOR, .b = 1, .c = -1},
      {OP_ADD_INTEGER, .b = 1, .c = INTEGER_LIMIT},
      {OP_CALL, .a = -1},
      {OP_CALL_KNOWN, .a = 2, .b = 0, .k = 2},
      {OP_CLOSURE, .b = 1, .c = 1, .k = 2},
      {OP_PRIMITIVE_2, .b = 1, .c = 1, .k = 1},
      {OP_RECORD_REF, .b = 1, .c = 1, .k = 0},
  };
  for (size_t i = 0; i < COUNT_OF(wrong); i++)
    CHECK(is_refused_for(CODE(wrong[i], leave), "an operand"));
}

static void control_stays_inside_and_only_loops_go_back(void) {
  CHECK(is_refused_for(CODE({OP_MOVE, .b = 1}), "runs off the end"));
  CHECK(is_refused_for(CODE({OP_JUMP, .c = 2}, leave), "an operand"));
  CHECK(is_refused_for(CODE({OP_JUMP, .c = 0}), "an operand"));
  CHECK(is_refused_for(CODE({OP_LOOP, .c = 1}, leave), "an operand"));
}

static void registers_hold_values_when_read(void) {
  CHECK(is_refused_for(CODE({OP_RETURN, .a = 0}), "before it is written"));
  CHECK(is_refused_for(
      CODE({OP_IF_FALSE, .a = 1, .c = 2}, {OP_CONSTANT, .a = 2}, {OP_RETURN, .a = 2}),
      "before it is written"));
  CHECK(is_refused_for(CODE({OP_CALL, .a = 0}, leave), "destroyed"));
}

/* Only its LOOP leads to the head of this loop. Unless that polls, the interrupt is never seen. */
static void *interrupt_soon(void *unused) {
  nanosleep(&(struct timespec){.tv_nsec = 50000000}, NULL);
  vm_interrupt();
  return NULL;
}

static void a_loop_that_is_entered_in_the_middle_polls(void) {
  const value code = CODE({OP_JUMP, .c = 2}, {OP_MOVE, .a = 1, .b = 1}, {OP_LOOP, .c = 1});
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, interrupt_soon, NULL) == 0);
  CHECK(vm_call(make_constant_closure(code), LIST(FALSE_VALUE)).failed);
  pthread_join(thread, NULL);
}

int main(void) {
  if (!vm_start(&(struct vm_options){.workers = 1}))
    return 1;
  RUN(sound_code_passes);
  RUN(operands_are_in_range_and_of_their_kind);
  RUN(control_stays_inside_and_only_loops_go_back);
  RUN(registers_hold_values_when_read);
  RUN(a_loop_that_is_entered_in_the_middle_polls);
  return check_report();
}

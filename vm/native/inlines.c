/* Which translation each instruction has. One that stands for a primitive is found by the
 * primitive's name, like a PRIMITIVE instruction, so each case is listed once. */
#include "vm/native/translator.h"

struct inlining {
  const char *name;
  int8_t count; /* of arguments, or ANY_COUNT */
  translation *translate;
  int variant;
  enum kind result; /* when the primitive is called after all */
};

enum { CAR = offsetof(struct pair, car), CDR = offsetof(struct pair, cdr) };

#define OBJECT(type) (KIND_OBJECT + TYPE_##type)

static const struct inlining inlinings[] = {
    {"not", 1, translate_is_constant, FALSE_VALUE},
    {"null?", 1, translate_is_constant, EMPTY_LIST},
    {"eof-object?", 1, translate_is_constant, EOF_VALUE},
    {"pair?", 1, translate_is_kind, KIND_PAIR},
    {"fixnum?", 1, translate_is_kind, KIND_FIXNUM},
    {"char?", 1, translate_is_kind, KIND_CHAR},
    {"procedure?", 1, translate_is_kind, KIND_PROCEDURE},
    {"symbol?", 1, translate_is_kind, OBJECT(SYMBOL)},
    {"vector?", 1, translate_is_kind, OBJECT(VECTOR)},
    {"string?", 1, translate_is_kind, OBJECT(STRING)},
    {"bytevector?", 1, translate_is_kind, OBJECT(BYTEVECTOR)},
    {"boolean?", 1, translate_is_boolean},
    {"%has-value?", 1, translate_has_value},
    {"%record?", 2, translate_is_record},
    {"eq?", 2, translate_eq},
    {"eqv?", 2, translate_eqv},
    {"%equal-so-far", 2, translate_equal, 0, KIND_TOUCHED},
    {"char=?", 2, translate_compare_chars, IF_EQUAL},
    {"char<?", 2, translate_compare_chars, IF_LESS},
    {"char>?", 2, translate_compare_chars, IF_GREATER},
    {"char<=?", 2, translate_compare_chars, IF_LESS_OR_EQUAL},
    {"char>=?", 2, translate_compare_chars, IF_GREATER_OR_EQUAL},

    {"=", 2, translate_compare, IF_EQUAL},
    {"<", 2, translate_compare, IF_LESS},
    {">", 2, translate_compare, IF_GREATER},
    {"<=", 2, translate_compare, IF_LESS_OR_EQUAL},
    {">=", 2, translate_compare, IF_GREATER_OR_EQUAL},
    {"zero?", 1, translate_compare_zero, IF_EQUAL},
    {"positive?", 1, translate_compare_zero, IF_GREATER},
    {"negative?", 1, translate_compare_zero, IF_LESS},
    {"even?", 1, translate_parity, IF_EQUAL},
    {"odd?", 1, translate_parity, IF_NOT_EQUAL},
    {"number?", 1, translate_is_number, FIXNUMS_PASS | FLONUMS_PASS | OTHERS_FAIL},
    {"real?", 1, translate_is_number, FIXNUMS_PASS | FLONUMS_PASS | OTHERS_FAIL},
    {"integer?", 1, translate_is_number, FIXNUMS_PASS | OTHERS_FAIL},
    {"exact-integer?", 1, translate_is_number, FIXNUMS_PASS | FLONUMS_FAIL | OTHERS_FAIL},
    {"flonum?", 1, translate_is_number, FLONUMS_PASS | OTHERS_FAIL},
    {"exact?", 1, translate_is_number, FIXNUMS_PASS | FLONUMS_FAIL},
    {"inexact?", 1, translate_is_number, FLONUMS_PASS},

    {"+", 2, translate_arithmetic, FLOAT_ADD, KIND_TOUCHED},
    {"-", 2, translate_arithmetic, FLOAT_SUBTRACT, KIND_TOUCHED},
    {"-", 1, translate_arithmetic, FLOAT_SUBTRACT, KIND_TOUCHED},
    {"*", 2, translate_arithmetic, FLOAT_MULTIPLY, KIND_TOUCHED},
    {"square", 1, translate_arithmetic, FLOAT_MULTIPLY, KIND_TOUCHED},
    {"/", 2, translate_arithmetic, FLOAT_DIVIDE, KIND_TOUCHED},
    {"quotient", 2, translate_division, QUOTIENT},
    {"truncate-quotient", 2, translate_division, QUOTIENT},
    {"remainder", 2, translate_division, REMAINDER},
    {"truncate-remainder", 2, translate_division, REMAINDER},
    {"modulo", 2, translate_division, MODULO},
    {"floor-remainder", 2, translate_division, MODULO},
    {"bitwise-and", 2, translate_bitwise, AND},
    {"bitwise-ior", 2, translate_bitwise, OR},
    {"bitwise-xor", 2, translate_bitwise, XOR},
    {"arithmetic-shift", 2, translate_shift},
    {"min", 2, translate_extreme, IF_GREATER},
    {"max", 2, translate_extreme, IF_LESS},
    {"abs", 1, translate_abs},
    {"sqrt", 1, translate_root},
    {"inexact", 1, translate_inexact},
    {"exact->inexact", 1, translate_inexact},
    {"exact", 1, translate_exact},
    {"inexact->exact", 1, translate_exact},

    {"touch", 1, translate_move, true, KIND_TOUCHED},
    {"cons", 2, translate_list, true},
    {"list", ANY_COUNT, translate_list, false},
    {"car", 1, translate_pair_ref, CAR},
    {"cdr", 1, translate_pair_ref, CDR},
    {"set-car!", 2, translate_pair_set, CAR},
    {"set-cdr!", 2, translate_pair_set, CDR},
    {"vector", ANY_COUNT, translate_allocate, TYPE_VECTOR},
    {"values", ANY_COUNT, translate_allocate, TYPE_VALUES},
    {"%record", ANY_COUNT, translate_allocate, TYPE_RECORD},
    {"vector-length", 1, translate_length, TYPE_VECTOR},
    {"string-length", 1, translate_length, TYPE_STRING},
    {"bytevector-length", 1, translate_length, TYPE_BYTEVECTOR},
    {"f64vector-length", 1, translate_length, TYPE_F64VECTOR},
    {"vector-ref", 2, translate_ref, TYPE_VECTOR},
    {"string-ref", 2, translate_ref, TYPE_STRING},
    {"bytevector-u8-ref", 2, translate_ref, TYPE_BYTEVECTOR},
    {"f64vector-ref", 2, translate_ref, TYPE_F64VECTOR},
    {"vector-set!", 3, translate_set, TYPE_VECTOR},
    {"string-set!", 3, translate_set, TYPE_STRING},
    {"bytevector-u8-set!", 3, translate_set, TYPE_BYTEVECTOR},
    {"f64vector-set!", 3, translate_set, TYPE_F64VECTOR},
    {"%record-ref", 3, translate_record_ref},
    {"%record-set!", 4, translate_record_set},
    {"%struct-ref", 4, translate_struct_ref},
    {"%struct-set!", 5, translate_struct_set},
    {"char->integer", 1, translate_char_to_integer},
    {"integer->char", 1, translate_integer_to_char},
    {"%parameter-ref", 2, translate_parameter_ref},
    {"%values-ref", 2, translate_values_ref},
    {"%values->list", 1, translate_values_to_list},
    {"%expect-values", 2, translate_expect_values},

    {"apply", ANY_COUNT, translate_apply},
    {"%capture", 1, translate_capture},
    {"%resume", 4, translate_resume},

    {"length", 1, NULL, 0, KIND_FIXNUM},
    {"make-vector", ANY_COUNT, NULL, 0, OBJECT(VECTOR)},
    {"make-string", ANY_COUNT, NULL, 0, OBJECT(STRING)},
};

/* The instructions that stand for no primitive. */
static const struct inlining basics[OPCODE_COUNT] = {
    [OP_MOVE] = {.translate = translate_move, false},
    [OP_CONSTANT] = {.translate = translate_constant},
    [OP_GLOBAL] = {.translate = translate_global},
    [OP_SET_GLOBAL] = {.translate = translate_set_global},
    [OP_FREE] = {.translate = translate_word_ref, TYPE_CLOSURE},
    [OP_CLOSURE] = {.translate = translate_allocate, TYPE_CLOSURE},
    [OP_PATCH] = {.translate = translate_word_set, TYPE_CLOSURE},
    [OP_BOX] = {.translate = translate_allocate, TYPE_BOX},
    [OP_UNBOX] = {.translate = translate_word_ref, TYPE_BOX},
    [OP_SET_BOX] = {.translate = translate_word_set, TYPE_BOX},
    [OP_CHECK_BOUND] = {.translate = translate_check_bound},
    [OP_CALL] = {.translate = translate_call, false},
    [OP_CALL_GLOBAL] = {.translate = translate_call, false},
    [OP_CALL_KNOWN] = {.translate = translate_call, false},
    [OP_FUTURE] = {.translate = translate_call, false},
    [OP_TAIL_CALL] = {.translate = translate_call, true},
    [OP_TAIL_CALL_GLOBAL] = {.translate = translate_call, true},
    [OP_TAIL_CALL_KNOWN] = {.translate = translate_call, true},
    [OP_RETURN] = {.translate = translate_return},
};

static const struct inlining *find_inlining(const struct primitive *primitive, size_t count) {
  static const struct primitive *primitives[COUNT_OF(inlinings)];
  static const struct inlining none;
  if (!primitives[0])
    for (size_t i = 0; i < COUNT_OF(inlinings); i++)
      primitives[i] = primitive_find(inlinings[i].name);
  for (size_t i = 0; i < COUNT_OF(inlinings); i++)
    if (primitives[i] == primitive &&
        (inlinings[i].count == ANY_COUNT || (size_t)inlinings[i].count == count))
      return &inlinings[i];
  return &none;
}

/* These have instructions of their own, whose operands are not those of a general call. */
static bool needs_own_instruction(const struct translator *t, const struct inlining *inlining) {
  return opcodes[t->operation->opcode].operands[3] == 'P' &&
         (inlining->translate == translate_record_ref ||
          inlining->translate == translate_record_set);
}

void translate_operation(struct translator *t) {
  const struct primitive *const primitive = operation_primitive(t->routine->code, t->operation);
  if (!primitive) {
    const struct inlining *const basic = &basics[t->operation->opcode];
    if (!basic->translate || !basic->translate(t, basic->variant))
      end_in_interpreter(t);
    return;
  }
  const struct inlining *const inlining = find_inlining(primitive, argument_count(t));
  if (inlining->translate && t->attempt < LAST_ATTEMPT && !needs_own_instruction(t, inlining)) {
    if (t->attempt > 0 && !t->is_refuted)
      resolve_operands(t);
    if (inlining->translate(t, inlining->variant)) {
      if (opcodes[t->operation->opcode].operands[0] == 'D' &&
          (inlining->translate == translate_set || inlining->translate == translate_pair_set ||
           inlining->translate == translate_struct_set))
        set_slot(t, t->operation->a, constant_slot(UNSPECIFIED));
      return;
    }
  }
  call_in_c(t, primitive,
            primitive->flags & PRIMITIVE_PREDICATE ? KIND_OTHER_IMMEDIATE : inlining->result);
}

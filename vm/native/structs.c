/* Fields of typed structs whose type is a constant: float64 ones unboxed, int64 and `any` ones. */
#include "runtime/struct.h"
#include "vm/native/translator.h"

static bool is_number_field(const struct field *field, enum numeric_kind kind) {
  return field->kind == FIELD_NUMBER && field->number == kind;
}

static uint32_t tag_of(struct translator *t) {
  return (uint32_t)fixnum_value(as_struct_type(argument(t, 0)->detail)->tag);
}

/* The field that the first two arguments name, if it is one that is done here. */
static const struct field *find_field(struct translator *t) {
  const struct slot *const type = argument(t, 0), *const number = argument(t, 1);
  if (!type->is_constant || type->kind != object_kind(TYPE_STRUCT_TYPE) || !number->is_constant ||
      number->kind != KIND_FIXNUM)
    return NULL;
  const struct layout *const layout = struct_layouts[tag_of(t)];
  const size_t index = (size_t)fixnum_value(number->detail);
  const struct field *const field = index < layout->field_count ? &layout->fields[index] : NULL;
  return field && field->rank == 0 &&
                 (field->kind == FIELD_ANY || is_number_field(field, NUMERIC_F64) ||
                  is_number_field(field, NUMERIC_S64))
             ? field
             : NULL;
}

static bool guard_path(struct translator *t) {
  const size_t count = argument_count(t);
  return guard(t, argument(t, count - 2), object_kind(TYPE_STRUCT)) &&
         guard(t, argument(t, count - 1), KIND_FIXNUM);
}

/* Checks the struct's tag and the index, which are the last two arguments. */
static struct place locate(struct translator *t, const struct field *field) {
  const size_t count = argument_count(t);
  const int object = use_gpr(t, argument(t, count - 2)), index = use_gpr(t, argument(t, count - 1));
  const int offset = take_gpr(t);
  struct exit *const exit = make_last_retry(t);
  x86(&hot, LOAD_32, RAX, object_word(object, 0));
  x86_shift(&hot, SHIFT_RIGHT, RAX, GC_DESCRIPTOR_SHIFT);
  x86_immediate(&hot, COMPARE, in(RAX), (int32_t)tag_of(t));
  exit_if(exit, IF_NOT_EQUAL);
  x86_constant(&hot, RAX, 1);
  x86_compare_byte(&hot, object_word(object, 0), (uint8_t)gc_preamble(GC_LAYOUT_DESCRIBED, 0, 0));
  const uint8_t *const is_single = x86_skip(&hot, IF_NOT_EQUAL);
  x86(&hot, LOAD_32, RAX, at(object, GC_COUNT_SHIFT / 8 - GC_TAG_OBJECT));
  x86_land(&hot, is_single);
  x86_shift(&hot, SHIFT_LEFT, RAX, FIXNUM_SHIFT);
  x86(&hot, COMPARE, index, in(RAX));
  exit_if(exit, IF_ABOVE_OR_EQUAL);
  x86_multiply_by(&hot, offset, in(index), (int32_t)struct_layouts[tag_of(t)]->words);
  return at_index(object, offset, 0, object_word(object, 1).offset + (intptr_t)field->offset);
}

bool translate_struct_ref(struct translator *t, int unused) {
  const struct field *const field = find_field(t);
  if (!field || !guard_path(t))
    return false;
  if (is_number_field(field, NUMERIC_F64)) {
    const int xmm = take_xmm(t);
    x86(&hot, FLOAT_LOAD, xmm, locate(t, field));
    set_flonum_result(t, xmm);
    return true;
  }
  if (field->kind == FIELD_ANY) {
    x86(&hot, LOAD, RAX, locate(t, field));
    return finish_from_rax(t, KIND_ANY);
  }
  x86_multiply_by(&hot, RAX, locate(t, field), 1 << FIXNUM_SHIFT);
  exit_if(make_last_retry(t), IF_OVERFLOW);
  return finish_from_rax(t, KIND_FIXNUM);
}

bool translate_struct_set(struct translator *t, int unused) {
  const struct field *const field = find_field(t);
  struct slot *const item = argument(t, 2);
  if (!field || !guard_path(t))
    return false;
  if (field->kind == FIELD_ANY) {
    store_with_barrier(t, locate(t, field), NULL, item);
  } else if (field->number == NUMERIC_F64) {
    if (guard_number(t, item, &(struct slot){.kind = KIND_FLONUM}) != KIND_FLONUM)
      return false;
    const int xmm = use_xmm(t, item);
    x86(&hot, FLOAT_STORE, xmm, locate(t, field));
  } else {
    if (!guard(t, item, KIND_FIXNUM))
      return false;
    const struct place place = locate(t, field);
    load_slot(t, RAX, item);
    x86_shift(&hot, SHIFT_SIGNED, RAX, FIXNUM_SHIFT);
    x86(&hot, STORE, RAX, place);
  }
  return true;
}

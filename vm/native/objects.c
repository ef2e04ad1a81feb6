/* Making objects, and reading and writing their fields. */
#include "vm/extent.h"
#include "vm/native/translator.h"

/* ---- Allocation ---- */

static size_t bytes_allocated_by(const struct operation *operation) {
  switch (operation->opcode) {
  case OP_CONS:
  case OP_BOX: return GC_ALIGNMENT;
  case OP_VECTOR:
  case OP_RECORD: return gc_align((size_t)(1 + operation->c) * sizeof(value));
  case OP_CLOSURE: return gc_align((size_t)(2 + operation->c) * sizeof(value));
  default: return 0;
  }
}

/* What the rest of the block allocates, so that one check serves it all. */
static size_t bytes_allocated_soon(const struct translator *t, size_t bytes) {
  for (uint32_t i = t->index + 1; !t->native->points[i].is_join; i++) {
    const struct operation *const later = &t->routine->analysis.operations[i];
    const char *const kinds = opcodes[later->opcode].operands;
    if (kinds[0] == 'W' || kinds[2] == 'L' || kinds[3] == 'P' || later->opcode == OP_RETURN ||
        bytes + bytes_allocated_by(later) > RESERVE_LIMIT)
      break;
    bytes += bytes_allocated_by(later);
  }
  return bytes;
}

/* Flonums are boxed first, as that too moves the cursor. */
static void begin_object(struct translator *t, size_t bytes) {
  for (size_t i = 0; i < argument_count(t); i++)
    make_tagged(t, argument(t, i));
  if (t->reserved < bytes) {
    struct exit *const exit = make_exit(t, EXIT_REFILL, t->index);
    t->reserved = exit->bytes = (uint32_t)bytes_allocated_soon(t, bytes);
    x86(&hot, LOAD_ADDRESS, RAX, at(CURSOR, exit->bytes));
    x86(&hot, COMPARE, RAX, MUTATOR_FIELD(limit));
    exit_if(exit, IF_ABOVE);
    exit->target = hot.at;
  }
  t->reserved -= bytes;
}

static struct place new_word(size_t word) { return at(CURSOR, (intptr_t)(word * sizeof(value))); }

static void put_constant(struct translator *t, size_t word, value constant) {
  const struct slot slot = {.gpr = NO_REGISTER, .is_constant = true, .detail = constant};
  store_slot(t, new_word(word), &slot);
}

static struct slot *end_object(struct translator *t, size_t bytes, int tag, enum kind kind) {
  const int gpr = result_gpr(t);
  x86(&hot, LOAD_ADDRESS, gpr, at(CURSOR, tag));
  x86_immediate(&hot, ADD, in(CURSOR), (int32_t)bytes);
  struct slot *const result = set_result(t, gpr, kind);
  result->is_fresh = true;
  return result;
}

/* An object of the type whose slots are the arguments, after the code if it is a closure. */
bool translate_allocate(struct translator *t, int type) {
  const size_t count = argument_count(t), first = type == TYPE_CLOSURE ? 2 : 1;
  const size_t bytes = gc_align((first + count) * sizeof(value));
  if (type == TYPE_VALUES && count == 1)
    return translate_move(t, false);
  if (type == TYPE_RECORD && !guard(t, argument(t, 0), object_kind(TYPE_RECORD_TYPE)))
    return false;
  const value detail = type == TYPE_CLOSURE                                 ? operation_constant(t)
                       : type == TYPE_RECORD && argument(t, 0)->is_constant ? argument(t, 0)->detail
                                                                            : 0;
  begin_object(t, bytes);
  put_constant(t, 0, gc_preamble(GC_LAYOUT_WORDS, (unsigned)type, first - 1 + count));
  if (type == TYPE_CLOSURE)
    put_constant(t, 1, detail);
  for (size_t i = 0; i < count; i++)
    store_slot(t, new_word(first + i), argument(t, i));
  (type == TYPE_CLOSURE ? end_object(t, bytes, GC_TAG_PROCEDURE, KIND_PROCEDURE)
                        : end_object(t, bytes, GC_TAG_OBJECT, object_kind(type)))
      ->detail = detail;
  return true;
}

/* `cons` has its tail as the last argument, and `list` has none. */
bool translate_list(struct translator *t, int has_tail) {
  const size_t count = argument_count(t) - (size_t)has_tail, bytes = count * sizeof(struct pair);
  if (count == 0)
    return false;
  begin_object(t, bytes);
  for (size_t i = 0; i < count; i++) {
    store_slot(t, new_word(2 * i), argument(t, i));
    if (i + 1 < count) {
      x86(&hot, LOAD_ADDRESS, RAX, at(CURSOR, new_word(2 * i + 2).offset + GC_TAG_PAIR));
      x86(&hot, STORE, RAX, new_word(2 * i + 1));
    } else if (has_tail) {
      store_slot(t, new_word(2 * i + 1), argument(t, count));
    } else {
      put_constant(t, 2 * i + 1, EMPTY_LIST);
    }
  }
  end_object(t, bytes, GC_TAG_PAIR, KIND_PAIR);
  return true;
}

/* ---- The write barrier: gc_barrier, inline ---- */

static void test_young(int gpr) {
  x86_move(&hot, RAX, gpr);
  x86_shift(&hot, SHIFT_RIGHT, RAX, GC_PAGE_SHIFT);
  x86(&hot, ADD, RAX, at_nearby(stubs.young_pages));
  x86_compare_byte(&hot, at(RAX, 0), 0);
}

static void remember(struct translator *t, struct place place) {
  struct exit *const exit = make_exit(t, EXIT_REMEMBER, t->index);
  exit->target = hot.at;
  x86(&cold, LOAD_ADDRESS, R11, place);
  x86(&cold, LOAD, RAX, MUTATOR_FIELD(remembered));
  x86(&cold, STORE, R11, at(RAX, 0));
  x86_immediate(&cold, ADD, in(RAX), sizeof(value));
  x86(&cold, STORE, RAX, MUTATOR_FIELD(remembered));
  x86(&cold, COMPARE, RAX, MUTATOR_FIELD(remembered_limit));
  x86_jump(&cold, IF_NOT_EQUAL, hot.at);
  exit_add_site(exit, x86_open_jump(&cold, ALWAYS));
}

/* `place` is based on the holder's register, which is locked. A cell has no holder's slot. */
void store_with_barrier(struct translator *t, struct place place, const struct slot *holder,
                        struct slot *item) {
  const bool is_word =
      item->kind == KIND_FIXNUM || item->kind == KIND_CHAR || item->kind == KIND_OTHER_IMMEDIATE ||
      (item->is_constant && !(gc_is_reference(item->detail) && gc_is_young(item->detail)));
  if (is_word || (holder && holder->is_fresh)) {
    store_slot(t, place, item);
    return;
  }
  const int gpr = use_gpr(t, item);
  const uint8_t *skips[3];
  size_t count = 0;
  x86(&hot, STORE, gpr, place);
  if (item->kind < KIND_PAIR) {
    x86_test_byte(&hot, in(gpr), 3);
    skips[count++] = x86_skip(&hot, IF_EQUAL);
  }
  if (kind_is_vague(item->kind)) {
    x86(&hot, LOAD_ADDRESS_32, RAX, at(gpr, -GC_TAG_IMMEDIATE));
    x86_test_byte(&hot, in(RAX), GC_TAG_MASK);
    skips[count++] = x86_skip(&hot, IF_EQUAL);
  }
  if (!item->is_fresh) {
    test_young(gpr);
    skips[count++] = x86_skip(&hot, IF_EQUAL);
  }
  test_young(place.base);
  x86_jump(&hot, IF_EQUAL, cold.at);
  while (count > 0)
    x86_land(&hot, skips[--count]);
  remember(t, place);
}

/* ---- Fields ---- */

static bool load_result(struct translator *t, struct place place) {
  const int gpr = result_gpr(t);
  x86(&hot, LOAD, gpr, place);
  set_result(t, gpr, KIND_ANY);
  return true;
}

static bool store_field(struct translator *t, struct place place, struct slot *item) {
  store_with_barrier(t, place, argument(t, 0), item);
  return true;
}

static struct place pair_field(struct translator *t, int offset) {
  return at(use_gpr(t, argument(t, 0)), offset - GC_TAG_PAIR);
}

bool translate_pair_ref(struct translator *t, int offset) {
  return guard(t, argument(t, 0), KIND_PAIR) && load_result(t, pair_field(t, offset));
}

bool translate_pair_set(struct translator *t, int offset) {
  return guard(t, argument(t, 0), KIND_PAIR) &&
         store_field(t, pair_field(t, offset), argument(t, 1));
}

/* A variable's content, or a closure's free variable: the compiler vouches for these. */
static struct place unchecked_field(struct translator *t, enum type type) {
  const int gpr = use_gpr(t, argument(t, 0));
  return type == TYPE_BOX ? object_word(gpr, 1) : closure_word(gpr, 2 + (intptr_t)t->operation->c);
}

bool translate_word_ref(struct translator *t, int type) {
  return load_result(t, unchecked_field(t, type));
}

bool translate_word_set(struct translator *t, int type) {
  return store_field(t, unchecked_field(t, type), argument(t, 1));
}

static struct place record_field(struct translator *t) {
  return object_word(use_gpr(t, argument(t, 0)), 2 + fixnum_value(car(operation_constant(t))));
}

bool translate_record_ref(struct translator *t, int unused) {
  return guard_record(t, argument(t, 0), argument(t, 1)) && load_result(t, record_field(t));
}

bool translate_record_set(struct translator *t, int unused) {
  return guard_record(t, argument(t, 0), argument(t, 1)) &&
         store_field(t, record_field(t), argument(t, 2));
}

/* ---- Elements ---- */

_Static_assert(TYPE_F64VECTOR < 32, "shifting a preamble leaves a fixnum");

/* The length of an f64vector is in bytes, and so is a fixnum as it stands. */
static void load_length(int gpr, int object, enum type type) {
  x86(&hot, LOAD, gpr, object_word(object, 0));
  x86_shift(&hot, SHIFT_RIGHT, gpr, GC_LENGTH_SHIFT - (type == TYPE_F64VECTOR ? 0 : FIXNUM_SHIFT));
}

bool translate_length(struct translator *t, int type) {
  if (!guard(t, argument(t, 0), object_kind(type)))
    return false;
  const int object = use_gpr(t, argument(t, 0)), gpr = result_gpr(t);
  load_length(gpr, object, type);
  set_result(t, gpr, KIND_FIXNUM);
  return true;
}

static bool guard_indexing(struct translator *t, enum type type) {
  return guard(t, argument(t, 0), object_kind(type)) && guard(t, argument(t, 1), KIND_FIXNUM);
}

/* Checks the index. The place of a character or a byte is indexed by RAX. */
static struct place element(struct translator *t, enum type type) {
  enum { NEAR = 1 << 12 };
  const unsigned narrowing = type == TYPE_STRING ? 1 : type == TYPE_BYTEVECTOR ? 3 : 0;
  struct slot *const index = argument(t, 1);
  const int object = use_gpr(t, argument(t, 0));
  const intptr_t start = object_word(object, 1).offset;
  if (index->is_constant && index->detail < NEAR) {
    const size_t last = type == TYPE_F64VECTOR ? index->detail : index->detail >> FIXNUM_SHIFT;
    x86_immediate(&hot, COMPARE, object_word(object, 0), (int32_t)(last + 1) << GC_LENGTH_SHIFT);
    exit_if(make_last_retry(t), IF_BELOW);
    return at(object, start + (intptr_t)(index->detail >> narrowing));
  }
  const int gpr = use_gpr(t, index);
  load_length(RAX, object, type);
  x86(&hot, COMPARE, gpr, in(RAX));
  exit_if(make_last_retry(t), IF_ABOVE_OR_EQUAL);
  if (narrowing == 0)
    return at_index(object, gpr, 0, start);
  x86_move(&hot, RAX, gpr);
  x86_shift(&hot, SHIFT_RIGHT, RAX, narrowing);
  return at_index(object, RAX, 0, start);
}

static bool tag_result(struct translator *t, int gpr, enum kind kind) {
  x86_shift(&hot, SHIFT_LEFT, gpr, kind == KIND_CHAR ? CHAR_SHIFT : FIXNUM_SHIFT);
  if (kind == KIND_CHAR)
    x86_immediate(&hot, OR, in(gpr), CHAR_TAG);
  set_result(t, gpr, kind);
  return true;
}

bool translate_ref(struct translator *t, int type) {
  if (!guard_indexing(t, type))
    return false;
  const struct place place = element(t, type);
  if (type == TYPE_VECTOR)
    return load_result(t, place);
  if (type == TYPE_F64VECTOR) {
    const int xmm = take_xmm(t);
    x86(&hot, FLOAT_LOAD, xmm, place);
    set_flonum_result(t, xmm);
    return true;
  }
  const int gpr = result_gpr(t);
  x86(&hot, type == TYPE_STRING ? LOAD_32 : LOAD_8, gpr, place);
  return tag_result(t, gpr, type == TYPE_STRING ? KIND_CHAR : KIND_FIXNUM);
}

static bool set_narrow(struct translator *t, enum type type, struct slot *item) {
  const bool is_string = type == TYPE_STRING;
  if (!guard(t, item, is_string ? KIND_CHAR : KIND_FIXNUM))
    return false;
  const int gpr = use_gpr(t, item);
  if (!is_string) {
    x86_immediate(&hot, COMPARE, in(gpr), (int32_t)make_fixnum(UINT8_MAX));
    exit_if(make_last_retry(t), IF_ABOVE);
  }
  const struct place place = element(t, type);
  x86_move(&hot, R11, gpr);
  x86_shift(&hot, SHIFT_RIGHT, R11, is_string ? CHAR_SHIFT : FIXNUM_SHIFT);
  x86(&hot, is_string ? STORE_32 : STORE_8, R11, place);
  return true;
}

static bool set_flonum(struct translator *t, struct slot *item) {
  if (guard_number(t, item, &(struct slot){.kind = KIND_FLONUM}) != KIND_FLONUM)
    return false;
  const int xmm = use_xmm(t, item);
  x86(&hot, FLOAT_STORE, xmm, element(t, TYPE_F64VECTOR));
  return true;
}

bool translate_set(struct translator *t, int type) {
  struct slot *const item = argument(t, 2);
  if (!guard_indexing(t, type))
    return false;
  if (type == TYPE_VECTOR)
    return store_field(t, element(t, type), item);
  return type == TYPE_F64VECTOR ? set_flonum(t, item) : set_narrow(t, type, item);
}

/* ---- Characters, multiple values and parameters ---- */

bool translate_char_to_integer(struct translator *t, int unused) {
  if (!guard(t, argument(t, 0), KIND_CHAR))
    return false;
  const int source = use_gpr(t, argument(t, 0)), gpr = result_gpr(t);
  x86_move(&hot, gpr, source);
  x86_shift(&hot, SHIFT_RIGHT, gpr, CHAR_SHIFT - FIXNUM_SHIFT); /* the tag's top bits are clear */
  set_result(t, gpr, KIND_FIXNUM);
  return true;
}

bool translate_integer_to_char(struct translator *t, int unused) {
  enum { FIRST_SURROGATE = 0xD800 };
  if (!guard(t, argument(t, 0), KIND_FIXNUM))
    return false;
  const int source = use_gpr(t, argument(t, 0));
  x86_immediate(&hot, COMPARE, in(source), (int32_t)make_fixnum(FIRST_SURROGATE));
  exit_if(make_last_retry(t), IF_ABOVE_OR_EQUAL);
  const int gpr = result_gpr(t);
  x86_move(&hot, gpr, source);
  x86_shift(&hot, SHIFT_RIGHT, gpr, FIXNUM_SHIFT);
  return tag_result(t, gpr, KIND_CHAR);
}

bool translate_values_ref(struct translator *t, int unused) {
  return argument(t, 0)->kind == object_kind(TYPE_VALUES) && guard_indexing(t, TYPE_VALUES) &&
         load_result(t, element(t, TYPE_VALUES));
}

/* The guard fails only for a single value, so the next attempt makes a list of that. */
bool translate_values_to_list(struct translator *t, int unused) {
  struct slot *const slot = argument(t, 0);
  if (t->attempt > 0 || !guard(t, slot, object_kind(TYPE_VALUES)))
    return translate_list(t, false);
  const int values = use_gpr(t, slot), list = fresh_result_gpr(t);
  load_length(R11, values, TYPE_VALUES);
  x86(&hot, LOAD_ADDRESS, RAX, at_index(CURSOR, R11, 1, 0));
  x86(&hot, COMPARE, RAX, MUTATOR_FIELD(limit));
  exit_if(make_last_retry(t), IF_ABOVE);
  x86_constant(&hot, list, EMPTY_LIST);
  x86(&hot, TEST, R11, in(R11));
  const uint8_t *const is_empty = x86_skip(&hot, IF_EQUAL), *const again = hot.at;
  x86(&hot, LOAD, RAX, at_index(values, R11, 0, object_word(values, 0).offset));
  x86(&hot, STORE, RAX, new_word(0));
  x86(&hot, STORE, list, new_word(1));
  x86(&hot, LOAD_ADDRESS, list, at(CURSOR, GC_TAG_PAIR));
  x86_immediate(&hot, ADD, in(CURSOR), sizeof(struct pair));
  x86_immediate(&hot, SUBTRACT, in(R11), sizeof(value));
  x86_jump(&hot, IF_NOT_EQUAL, again);
  x86_land(&hot, is_empty);
  t->reserved = 0;
  set_result(t, list, KIND_TOUCHED);
  return true;
}

bool translate_expect_values(struct translator *t, int unused) {
  const struct slot *const wanted = argument(t, 1);
  const size_t count = wanted->detail >> FIXNUM_SHIFT;
  if (t->attempt > 0 || !wanted->is_constant || wanted->kind != KIND_FIXNUM || count == 1 ||
      count > SLOT_LIMIT || !guard(t, argument(t, 0), object_kind(TYPE_VALUES)))
    return false;
  x86_immediate(&hot, COMPARE, object_word(use_gpr(t, argument(t, 0)), 0),
                (int32_t)gc_preamble(GC_LAYOUT_WORDS, TYPE_VALUES, count));
  exit_if(make_last_retry(t), IF_NOT_EQUAL);
  return translate_move(t, false);
}

/* vm_parameter, inline. */
bool translate_parameter_ref(struct translator *t, int unused) {
  const int key = use_gpr(t, argument(t, 0)), fallback = use_gpr(t, argument(t, 1));
  const struct place first = at(R11, offsetof(struct pair, car) - GC_TAG_PAIR);
  const struct place rest = at(R11, offsetof(struct pair, cdr) - GC_TAG_PAIR);
  x86(&hot, LOAD, R11, WORKER_FIELD(now.extent));
  x86(&hot, LOAD, R11, at(R11, offsetof(struct extent, parameters) - GC_TAG_OBJECT));
  const uint8_t *const again = hot.at;
  x86_move(&hot, RAX, fallback);
  x86_immediate(&hot, COMPARE, in(R11), EMPTY_LIST);
  const uint8_t *const is_unbound = x86_skip(&hot, IF_EQUAL);
  x86(&hot, LOAD, RAX, first);
  x86(&hot, LOAD, R11, rest);
  x86(&hot, COMPARE, key, at(RAX, first.offset));
  x86_jump(&hot, IF_NOT_EQUAL, again);
  x86(&hot, LOAD, RAX, at(RAX, rest.offset));
  x86_land(&hot, is_unbound);
  return finish_from_rax(t, KIND_ANY);
}

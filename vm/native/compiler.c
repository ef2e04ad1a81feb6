/* The life of native code: made on demand, thrown away when a global that it relied on changes, and
 * freed with its routine. The holder of the lock never reaches a safepoint. */
#include "vm/native/compiler.h"

#include "runtime/symbol.h"
#include "vm/native/native.h"
#include "vm/stack.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

struct block {
  struct block *next;
  size_t used, size;
  _Alignas(16) char bytes[];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct native_routine *routines;
static struct translator translator;
static jmp_buf giving_up;
static bool has_given_up; /* a trace was left half made, so nothing more is compiled */
static int perf_map = -1;

void native_compiler_start(bool has_perf_map) {
  char path[64];
  snprintf(path, sizeof path, "/tmp/perf-%ld.map", (long)getpid());
  if (has_perf_map)
    perf_map = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
}

void compiler_give_up(void) { _longjmp(giving_up, 1); }

void *routine_allocate(struct native_routine *native, size_t bytes) {
  enum { SMALLEST_BLOCK = 1024, LARGEST_BLOCK = 32 * 1024 };
  struct block *block = native->memory;
  bytes = gc_align(bytes);
  if (!block || block->used + bytes > block->size) {
    const size_t usual = !block                        ? SMALLEST_BLOCK
                         : block->size < LARGEST_BLOCK ? 2 * block->size
                                                       : LARGEST_BLOCK;
    const size_t size = usual > bytes ? usual : bytes;
    if (!(block = malloc(sizeof *block + size)))
      compiler_give_up();
    *block = (struct block){native->memory, 0, size};
    native->memory = block;
  }
  block->used += bytes;
  return block->bytes + block->used - bytes;
}

const struct context *context_save(struct native_routine *native, const struct context *context) {
  return memcpy(routine_allocate(native, context_bytes(context)), context, context_bytes(context));
}

static bool has_flonum_constant(const struct code *code) {
  for (size_t i = 0; code && i < object_length(code->constants); i++)
    if (is_flonum(object_ref(code->constants, i)))
      return true;
  return false;
}

static struct native_routine *make_native(struct routine *routine) {
  if (routine->native)
    return routine->native;
  struct native_routine *const native =
      calloc(1, sizeof *native + routine->analysis.count * sizeof(struct point));
  if (!native)
    compiler_give_up();
  native->routine = routine;
  native->uses_flonums = has_flonum_constant(routine->code);
  if (routine->code)
    routine_survey(native);
  native->next = routines;
  if (routines)
    routines->previous = native;
  routines = native;
  __atomic_store_n(&routine->native, native, __ATOMIC_RELEASE);
  return native;
}

void native_forget(struct routine *routine) {
  struct native_routine *const native = routine->native;
  if (!native)
    return;
  pthread_mutex_lock(&lock);
  *(native->previous ? &native->previous->next : &routines) = native->next;
  if (native->next)
    native->next->previous = native->previous;
  space_release(&native->holding);
  pthread_mutex_unlock(&lock);
  for (struct block *next; native->memory; native->memory = next) {
    next = native->memory->next;
    free(native->memory);
  }
  free(native);
}

/* ---- Traces ---- */

static void take_samples(struct translator *t, value *fp, const struct machine *machine) {
  for (size_t reg = 0; reg < t->context.count; reg++) {
    struct slot *const slot = &t->context.slots[reg];
    if (slot_is_live(slot) && kind_is_vague(slot->kind))
      slot->sample = sample_of(slot->gpr != NO_REGISTER && machine ? machine->gprs[slot->gpr]
                                                                   : *frame_register(fp, reg));
    t->native->uses_flonums |= slot->sample == SAMPLE_FLONUM || slot->kind == KIND_FLONUM;
  }
}

static void name_for_perf(const struct code *code, const uint8_t *start) {
  const size_t left_in_arena = ARENA_BYTES - ((uintptr_t)start - native_space.start) % ARENA_BYTES;
  const size_t size = (size_t)(hot.at - start);
  if (perf_map >= 0 && size > 0)
    dprintf(perf_map, "%lx %zx %s\n", (unsigned long)start,
            size < left_in_arena ? size : left_in_arena,
            code->name == FALSE_VALUE ? "lambda" : symbol_text(code->name));
}

static void pad_to(size_t alignment) { x86_pad(&hot, -(uintptr_t)hot.at % alignment); }

/* In the context that a call of an unknown procedure leaves. */
static void start_with_arguments(struct native_routine *native, int32_t count) {
  struct context context = {.count = (uint16_t)(count + 1)};
  for (size_t reg = 0; reg < context.count; reg++)
    context.slots[reg] = passed_slot(&DEAD_SLOT, reg, false);
  translator_start(&translator, native, &context, 0);
}

/* Checks the argument count, and goes on as a known call with nothing known of the arguments. */
static void compile_general_entry(struct native_routine *native, value *fp) {
  struct code *const code = native->routine->code;
  start_with_arguments(native, (int32_t)fixnum_value(code->required));
  take_samples(&translator, fp, NULL);
  pad_to(16);
  const uint8_t *const start = hot.at;
  x86_immediate(&hot, COMPARE_32, in(ARGUMENT_COUNT), (int32_t)fixnum_value(code->required));
  x86_jump(&hot, IF_NOT_EQUAL, native_cold_entry);
  start_entry(&translator);
  translate_trace(&translator, true);
  name_for_perf(code, start);
  __atomic_store_n(&code->native_entry, start, __ATOMIC_RELEASE);
}

/* Most calls leave a rest list of no element or of one. Those keep their arguments in machine
 * registers, and have traces of their own, which know whether the list is a pair. */
static void take_short_rest(struct translator *t, int32_t required) {
  const int last = argument_gpr((size_t)required + 1);
  set_slot(t, required + 1, constant_slot(EMPTY_LIST));
  x86_immediate(&hot, COMPARE_32, in(ARGUMENT_COUNT), required);
  exit_if(make_exit(t, EXIT_JUMP, 0), IF_EQUAL);
  x86_immediate(&hot, COMPARE_32, in(ARGUMENT_COUNT), required + 1);
  const uint8_t *const is_longer = x86_skip(&hot, IF_NOT_EQUAL);
  x86(&hot, LOAD_ADDRESS, RBP, at(CURSOR, sizeof(struct pair)));
  x86(&hot, COMPARE, RBP, MUTATOR_FIELD(limit));
  const uint8_t *const is_full = x86_skip(&hot, IF_ABOVE);
  x86(&hot, STORE, last, at(CURSOR, offsetof(struct pair, car)));
  x86_immediate(&hot, STORE, at(CURSOR, offsetof(struct pair, cdr)), EMPTY_LIST);
  x86(&hot, LOAD_ADDRESS, last, at(CURSOR, GC_TAG_PAIR));
  x86_move(&hot, CURSOR, RBP);
  set_slot(t, required + 1,
           (struct slot){.kind = KIND_PAIR, .gpr = (int8_t)last, .xmm = NO_REGISTER});
  exit_if(make_exit(t, EXIT_JUMP, 0), ALWAYS);
  x86_land(&hot, is_longer);
  x86_land(&hot, is_full);
}

static void compile_rest_entry(struct native_routine *native, const uint8_t *frame_entry) {
  struct code *const code = native->routine->code;
  const int32_t required = (int32_t)fixnum_value(code->required);
  start_with_arguments(native, required < REGISTER_ARGUMENTS ? required : 0);
  const uint8_t *const start = hot.at;
  if (required < REGISTER_ARGUMENTS)
    take_short_rest(&translator, required);
  x86(&hot, LOAD_ADDRESS, RBP, at_nearby(frame_entry));
  x86_jump(&hot, ALWAYS, stubs.rest_entry);
  __atomic_store_n(&code->native_entry, start, __ATOMIC_RELEASE);
}

static const uint8_t *make_frame_entry(struct routine *routine, uint32_t index, value *fp) {
  struct native_routine *const native = make_native(routine);
  const bool has_rest = routine->code->has_rest == TRUE_VALUE;
  if (native->points[index].frame_entry)
    return native->points[index].frame_entry;
  if (index == 0 && !has_rest)
    compile_general_entry(native, fp);
  struct context context = {.count = (uint16_t)live_extent(&routine->analysis, index)};
  for (size_t reg = 0; reg < context.count; reg++)
    context.slots[reg] = (struct slot){.gpr = NO_REGISTER, .xmm = NO_REGISTER, .is_in_frame = true};
  translator_start(&translator, native, &context, index);
  take_samples(&translator, fp, NULL);
  const uint8_t *const start = hot.at;
  if (index == 0 && !has_rest)
    start_entry(&translator);
  translate_trace(&translator, true);
  if (index == 0 && has_rest)
    compile_rest_entry(native, start);
  name_for_perf(routine->code, start);
  __atomic_store_n(&native->points[index].frame_entry, start, __ATOMIC_RELEASE);
  return start;
}

static const uint8_t *make_exit_target(struct exit *exit, struct routine *routine,
                                       const struct machine *machine) {
  struct native_routine *const native = make_native(routine);
  const bool is_entry = exit->kind == EXIT_ENTRY;
  const uint8_t *const entry = is_entry ? find_entry(native, exit->context) : NULL;
  if (entry)
    return entry;
  translator_start(&translator, native, exit->context, exit->index);
  take_samples(&translator, (value *)(machine->gprs[RSP] + (value)exit->context->depth), machine);
  translator.attempt = exit->attempt;
  translator.is_refuted = exit->is_refuted && exit->kind == EXIT_RETRY;
  if (is_entry) {
    pad_to(16);
    __atomic_store_n(&routine->heat, 1, __ATOMIC_RELAXED);
  }
  const uint8_t *const start = translator.start = hot.at;
  if (is_entry)
    start_entry(&translator);
  translate_trace(&translator, exit->kind != EXIT_RETRY);
  name_for_perf(routine->code, start);
  return translator.start;
}

static const uint8_t *patch_exit(struct exit *exit, struct routine *routine,
                                 const struct machine *machine) {
  if (exit->generation != code_generation)
    return NULL;
  if (!exit->target) {
    exit->target = make_exit_target(exit, routine, machine);
    for (size_t i = 0; i < exit->site_count; i++)
      x86_retarget(&hot, exit->sites[i], exit->target);
  }
  return exit->target;
}

/* Evaluates `work` under the lock, or gives NULL if the compiler gives up. */
#define RETURN_COMPILED(work)                                                                      \
  do {                                                                                             \
    pthread_mutex_lock(&lock);                                                                     \
    if (_setjmp(giving_up))                                                                        \
      has_given_up = true;                                                                         \
    const uint8_t *const address = has_given_up ? NULL : (work);                                   \
    pthread_mutex_unlock(&lock);                                                                   \
    return address;                                                                                \
  } while (0)

const uint8_t *compile_frame_entry(struct routine *routine, uint32_t index, value *fp) {
  RETURN_COMPILED(make_frame_entry(routine, index, fp));
}

const uint8_t *compile_exit(struct exit *exit, struct routine *routine,
                            const struct machine *machine) {
  RETURN_COMPILED(patch_exit(exit, routine, machine));
}

static const uint8_t *make_way_back(const struct instruction *pc, bool is_interrupted) {
  enum { BYTES = 16 };
  struct native_routine *const native = make_native(routine_of(pc));
  value *const known = &native->points[pc->index].returns[is_interrupted];
  if (*known)
    return (const uint8_t *)*known;
  if (!space_reserve(&cold, BYTES, &native->holding, false))
    compiler_give_up();
  x86_pad(&cold, -(uintptr_t)cold.at % 8);
  const uint8_t *const start = cold.at;
  x86_call(&cold, stubs.returned);
  space_set_origin(start, (value)pc + is_interrupted * INTERRUPTED);
  __atomic_store_n(known, (value)start, __ATOMIC_RELEASE);
  return start;
}

const uint8_t *compile_return_point(const struct instruction *pc, bool is_interrupted) {
  RETURN_COMPILED(make_way_back(pc, is_interrupted));
}

/* ---- Throwing code away ---- */

/* The code stays in memory, since frames refer to it. But nothing enters it any longer, and a
 * return to it, from Scheme or from C, goes to the interpreter. */
static void discard(struct native_routine *native) {
  for (const struct return_point *point = native->return_points; point; point = point->next)
    x86_call(&(struct assembler){point->address, hot.to_writable}, point->stub);
  native->return_points = NULL;
  native->entries = NULL;
  for (uint32_t i = 0; i < native->routine->analysis.count; i++) {
    native->points[i].versions = NULL;
    native->points[i].frame_entry = NULL;
  }
  if (native->routine->code)
    native->routine->code->native_entry = native_cold_entry;
}

static void discard_all(void) {
  pthread_mutex_lock(&lock);
  code_generation++;
  for (struct native_routine *native = routines; native; native = native->next)
    discard(native);
  pthread_mutex_unlock(&lock);
}

void native_discard(void) { gc_with_world_stopped(discard_all); }

/* Until the code is gone, no new code relies on the cell, and any other thread that would assign it
 * comes here too. */
void native_global_will_change(struct cell *cell) {
  pthread_mutex_lock(&lock);
  const bool is_relied_on = cell_is_relied_on(cell);
  __atomic_store_n(&cell->has_changed, is_relied_on ? UNSPECIFIED : TRUE_VALUE, __ATOMIC_RELAXED);
  pthread_mutex_unlock(&lock);
  if (is_relied_on) {
    native_discard();
    __atomic_store_n(&cell->has_changed, TRUE_VALUE, __ATOMIC_RELAXED);
  }
}

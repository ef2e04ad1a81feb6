/* Calls and callbacks. An argument is pinned by its address on the C stack, which the collector
 * scans while the worker is away. No escape ever passes through foreign frames: a callback that
 * fails returns zero, and the call that it is within raises the failure afterwards. */
#include "vm/foreign.h"

#include "runtime/port.h"
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/control.h"
#include "vm/primitive.h"
#include "vm/tasks/absence.h"
#include "vm/tasks/placeholder.h"
#include "vm/tasks/task.h"
#include "vm/vm.h"

#include <errno.h>
#include <ffi.h>
#include <stdlib.h>

/* ---- Values ---- */

union slot {
  uint8_t u8;
  int8_t s8;
  uint16_t u16;
  int16_t s16;
  uint32_t u32;
  int32_t s32;
  uint64_t u64;
  double f64;
  void *address;
};

static size_t kind_size(unsigned kind) {
  return kind < FOREIGN_VOID ? numeric_size((enum numeric_kind)kind) : sizeof(void *);
}

void *foreign_address(value v) {
  uint64_t address;
  v = touch(v);
  if (is_numeric_vector(v))
    return object_bytes(v);
  if (!numeric_fits(NUMERIC_U64, v) || !integer_to_uint64(v, &address))
    fail_type("an address", v);
  return (void *)address;
}

/* The call that gave the text must not be made again. */
static value load_text(const char *text) {
  struct cleanup cleanup;
  interrupts_defer(&cleanup);
  const value string = string_from_c(text);
  cleanup_pop(&cleanup);
  return string;
}

value foreign_load(unsigned kind, const void *place) {
  union slot slot;
  if (kind == FOREIGN_VOID)
    return UNSPECIFIED;
  memcpy(&slot, place, kind_size(kind));
  if (kind == FOREIGN_TEXT)
    return slot.address ? load_text(slot.address) : FALSE_VALUE;
  return numeric_load(kind == FOREIGN_ADDRESS ? NUMERIC_U64 : (enum numeric_kind)kind, &slot);
}

void foreign_store(unsigned kind, void *place, value v, value who) {
  union slot slot;
  v = touch(v);
  if (kind >= FOREIGN_VOID) {
    slot.address = foreign_address(v);
  } else if (numeric_fits((enum numeric_kind)kind, v)) {
    numeric_store((enum numeric_kind)kind, &slot, v);
  } else {
    char message[128];
    snprintf(message, sizeof message, "expected %s, got",
             numeric_description((enum numeric_kind)kind));
    fail_in(who, LIST(v), message);
  }
  memcpy(place, &slot, kind_size(kind));
}

/* libffi passes an integer result as a whole word, whatever its type. */
static bool is_widened(unsigned kind) { return kind < NUMERIC_U64; }

static union slot widen(unsigned kind, union slot slot) {
  switch (kind) {
  case NUMERIC_U8: return (union slot){.u64 = slot.u8};
  case NUMERIC_S8: return (union slot){.u64 = (uint64_t)slot.s8};
  case NUMERIC_U16: return (union slot){.u64 = slot.u16};
  case NUMERIC_S16: return (union slot){.u64 = (uint64_t)slot.s16};
  case NUMERIC_U32: return (union slot){.u64 = slot.u32};
  case NUMERIC_S32: return (union slot){.u64 = (uint64_t)slot.s32};
  default: return slot;
  }
}

/* ---- Signatures ---- */

struct signature {
  ffi_cif interface;
  unsigned result, count;
  bool wants_errno;
  uint8_t kinds[FOREIGN_ARGUMENT_LIMIT];
  ffi_type *types[FOREIGN_ARGUMENT_LIMIT];
};

static ffi_type *kind_type(unsigned kind) {
  static ffi_type *const types[FOREIGN_KINDS] = {
      &ffi_type_uint8,  &ffi_type_sint8,   &ffi_type_uint16, &ffi_type_sint16, &ffi_type_uint32,
      &ffi_type_sint32, &ffi_type_uint64,  &ffi_type_sint64, &ffi_type_float,  &ffi_type_double,
      &ffi_type_void,   &ffi_type_pointer, &ffi_type_pointer};
  if (kind >= FOREIGN_KINDS)
    fail_type("a kind of C value", make_fixnum(kind));
  return types[kind];
}

static void read_signature(struct signature *signature, value bytevector) {
  enum { RESULT, FIXED, WANTS_ERRNO, HEAD };
  const uint8_t *const bytes = object_bytes(bytevector);
  if (object_length(bytevector) - HEAD > FOREIGN_ARGUMENT_LIMIT)
    fail_type("a signature", bytevector);
  const unsigned count = signature->count = (unsigned)object_length(bytevector) - HEAD;
  signature->result = bytes[RESULT];
  signature->wants_errno = bytes[WANTS_ERRNO];
  for (unsigned i = 0; i < count; i++) {
    signature->kinds[i] = bytes[HEAD + i];
    signature->types[i] = kind_type(bytes[HEAD + i]);
  }
  ffi_type *const result = kind_type(signature->result);
  const ffi_status status =
      bytes[FIXED] == NOT_VARIADIC
          ? ffi_prep_cif(&signature->interface, FFI_DEFAULT_ABI, count, result, signature->types)
          : ffi_prep_cif_var(&signature->interface, FFI_DEFAULT_ABI, bytes[FIXED], count, result,
                             signature->types);
  if (status != FFI_OK)
    fail_type("a signature that libffi accepts", bytevector);
}

/* ---- Calls ---- */

struct excursion {
  value failure; /* a list of what the first callback to fail raised, or #f */
  bool has_split;
};

/* The call that this thread is away in, or NULL. */
static GC_THREAD_LOCAL struct excursion *away_in;

value foreign_call(value who, void *function, value signature_bytes, value arguments) {
  struct signature signature;
  union slot slots[FOREIGN_ARGUMENT_LIMIT], result;
  void *places[FOREIGN_ARGUMENT_LIMIT];
  volatile value pins[FOREIGN_ARGUMENT_LIMIT]; /* an empty vector's address is not within it */
  read_signature(&signature, signature_bytes);
  for (unsigned i = 0; i < signature.count; i++, arguments = cdr(arguments)) {
    pins[i] = touch(car(expect_pair(arguments)));
    places[i] = &slots[i];
    foreign_store(signature.kinds[i], places[i], pins[i], who);
  }
  struct excursion excursion = {FALSE_VALUE};
  control_begin();
  away_in = &excursion;
  worker_go_away(this_worker);
  errno = 0;
  ffi_call(&signature.interface, FFI_FN(function), &result, places);
  const int error = errno;
  worker_come_back(this_worker);
  away_in = NULL;
  if (excursion.failure != FALSE_VALUE)
    return excursion.failure;
  const value answer = is_widened(signature.result) ? make_fixnum((int64_t)result.u64)
                                                    : foreign_load(signature.result, &result);
  return signature.wants_errno
             ? make_object_from(TYPE_VALUES, 2, (const value[]){answer, make_fixnum(error)})
             : answer;
}

/* ---- Callbacks ---- */

struct callback {
  value procedure; /* a range of roots */
  ffi_closure *closure;
  struct signature signature;
};

/* Stores the result, unless the outcome is a failure. */
static struct outcome run_callback(const struct callback *callback, union slot *result,
                                   void *const *places, struct excursion *excursion) {
  const unsigned kind = callback->signature.result;
  value arguments = EMPTY_LIST;
  for (unsigned i = callback->signature.count; i-- > 0;)
    arguments = cons(foreign_load(callback->signature.kinds[i], places[i]), arguments);
  /* The callback may wait for something that the parent of the calling future is to do. */
  if (excursion && !excursion->has_split) {
    split_all(this_worker);
    excursion->has_split = true;
  }
  const struct outcome outcome =
      (excursion ? vm_call : vm_call_aside)(callback->procedure, arguments);
  if (!outcome.failed && kind != FOREIGN_VOID)
    foreign_store(kind, result, outcome.result, intern("callback"));
  return outcome;
}

static void try_callback(const struct callback *callback, union slot *result, void *const *places,
                         struct excursion *excursion) {
  /* The first failure may be for want of memory, and so may the noting of it. */
  struct catcher catcher;
  volatile bool is_noting = false;
  struct outcome outcome;
  if (!CATCH(&catcher)) {
    outcome = run_callback(callback, result, places, excursion);
  } else if (is_noting) {
    return;
  } else {
    outcome = (struct outcome){true, catcher.subject, EMPTY_LIST};
    catcher_install(&catcher);
  }
  is_noting = true;
  if (outcome.failed && excursion)
    excursion->failure = cons(outcome.result, EMPTY_LIST);
  else if (outcome.failed)
    make_failed_placeholder(outcome.result, outcome.trace, FALSE_VALUE);
  catcher_remove(&catcher);
}

/* A worker that is not away has been interrupted by a signal or is exiting, and cannot run Scheme.
 */
static void enter_callback(ffi_cif *interface, void *place, void **places, void *context) {
  const struct callback *const callback = context;
  const unsigned kind = callback->signature.result;
  struct excursion *const excursion = away_in;
  const int error = errno;
  union slot result = {.u64 = 0};
  if (excursion) {
    away_in = NULL;
    worker_come_back(this_worker);
    if (excursion->failure == FALSE_VALUE)
      try_callback(callback, &result, places, excursion);
    away_in = excursion;
    worker_go_away(this_worker);
  } else if (!this_worker) {
    gc_attach();
    try_callback(callback, &result, places, NULL);
    gc_detach();
  }
  result = widen(kind, result);
  if (kind != FOREIGN_VOID)
    memcpy(place, &result, is_widened(kind) ? sizeof(ffi_arg) : kind_size(kind));
  errno = error;
}

static void free_unless_made(void *context) {
  struct callback *const callback = context;
  if (callback->procedure)
    return;
  if (callback->closure)
    ffi_closure_free(callback->closure);
  free(callback);
}

value foreign_callback_make(value procedure, value signature) {
  struct callback *const callback = checked_calloc(1, sizeof *callback);
  struct cleanup cleanup;
  void *function;
  cleanup_push(&cleanup, free_unless_made, callback);
  read_signature(&callback->signature, signature);
  callback->closure = ffi_closure_alloc(sizeof(ffi_closure), &function);
  if (!callback->closure || ffi_prep_closure_loc(callback->closure, &callback->signature.interface,
                                                 enter_callback, callback, function) != FFI_OK)
    fail(EMPTY_LIST, "libffi cannot make a callback");
  const value addresses =
      cons(make_unsigned((uintptr_t)function), make_unsigned((uintptr_t)callback));
  callback->procedure = procedure;
  gc_add_range(&callback->procedure, sizeof(value));
  if (!runtime_is_threaded)
    runtime_is_threaded = true; /* C may call it on a thread of its own */
  cleanup_pop(&cleanup);
  return addresses;
}

void foreign_callback_free(void *callback) {
  struct callback *const freed = callback;
  gc_remove_range(&freed->procedure);
  ffi_closure_free(freed->closure);
  free(freed);
}

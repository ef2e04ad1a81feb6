/* (mult gc): why an object is alive. */
#include "runtime/gc/watch.h"
#include "runtime/symbol.h"
#include "vm/code.h"
#include "vm/primitive.h"

/* A longer chain loses its middle. */
enum { HALF_CHAIN = 32 };

/* From the target back. The first half of `links` fills once, and the second is a ring. */
struct chain {
  value links[2 * HALF_CHAIN];
  size_t count;
  value previous;
  value global; /* the cell that ends the chain, or #f */
};

static value tagged(gc_word *object) {
  if ((object[0] & GC_TAG_MASK) != GC_TAG_PREAMBLE)
    return (value)object + GC_TAG_PAIR;
  const enum type type = gc_preamble_type(object[0]);
  return (value)object + (type == TYPE_CLOSURE       ? GC_TAG_PROCEDURE
                          : type == TYPE_PLACEHOLDER ? GC_TAG_PLACEHOLDER
                                                     : GC_TAG_OBJECT);
}

static value *link_at(struct chain *chain, size_t index) {
  return &chain->links[index < HALF_CHAIN ? index : HALF_CHAIN + index % HALF_CHAIN];
}

/* A list is one link, however far along it the chain goes. */
static void add_link(gc_word *object, void *context) {
  struct chain *const chain = context;
  const value link = tagged(object);
  value *const last = chain->count > 1 ? link_at(chain, chain->count - 1) : NULL;
  if (chain->global != FALSE_VALUE)
    return;
  if (has_type(link, TYPE_CELL) && as_cell(link)->content == chain->previous)
    chain->global = link;
  else if (last && is_pair(*last) && is_pair(link) && cdr(link) == *last)
    *last = link;
  else
    *link_at(chain, chain->count++) = link;
  chain->previous = link;
}

/* The parts of the system are named, and not handed out. Those include the pairs and vectors that
 * they are built of, up to a slot that holds the program's own data. */
static bool holds_program_data(value link) {
  return is_procedure(link) || has_type(link, TYPE_RECORD) || has_type(link, TYPE_BOX) ||
         has_type(link, TYPE_ENTRY) || has_type(link, TYPE_FRAMES) || has_type(link, TYPE_STRUCT) ||
         has_type(link, TYPE_EPHEMERON);
}

static bool is_container(value link) { return is_pair(link) || is_vector(link); }

static bool is_opaque(value link) {
  return is_procedure(link) || has_type(link, TYPE_RECORD) || has_type(link, TYPE_STRUCT) ||
         has_type(link, TYPE_EPHEMERON);
}

static value name_of(value link) {
  return intern(is_pair(link)          ? "pair"
                : is_placeholder(link) ? "placeholder"
                                       : type_name(object_type(link)));
}

static value describe_root(enum gc_root_kind kind, value global) {
  if (kind == GC_ROOT_C_STACK || kind == GC_ROOT_RANGE) {
    const value where = intern(kind == GC_ROOT_C_STACK ? "c-stack" : "c-memory");
    return global != FALSE_VALUE ? LIST(intern("ambiguous"), where, as_cell(global)->name)
                                 : LIST(intern("ambiguous"), where);
  }
  if (global != FALSE_VALUE)
    return LIST(intern("exact"), intern("global"), as_cell(global)->name);
  return LIST(intern("exact"), intern(kind == GC_ROOT_NONE     ? "caller"
                                      : kind == GC_ROOT_THREAD ? "stack"
                                                               : "runtime"));
}

static value append(value last, value item) {
  set_cdr(last, LIST(item));
  return cdr(last);
}

static value why_alive(const value *args, size_t count) {
  const value target = touch(args[0]);
  if (!gc_is_reference(target))
    return FALSE_VALUE;
  struct chain chain = {.global = FALSE_VALUE};
  const enum gc_root_kind kind = gc_find_retainers(target, add_link, &chain);
  const value list = LIST(describe_root(kind, chain.global));
  value last = list;
  bool is_inside = chain.global == FALSE_VALUE && kind != GC_ROOT_THREAD;
  for (size_t i = chain.count; i-- > 1;) {
    if (i >= HALF_CHAIN && i + HALF_CHAIN < chain.count) {
      last = append(last, intern("..."));
      i = HALF_CHAIN - 1;
    }
    const value link = *link_at(&chain, i);
    const bool is_shown = is_container(link) ? !is_inside : is_opaque(link);
    last = append(last, is_shown ? link : name_of(link));
    is_inside = is_container(link) ? is_inside : !holds_program_data(link);
  }
  append(last, target);
  return list;
}

const struct primitive retainer_primitives[] = {
    {"why-alive", why_alive, 1, 1, 0, 0, "object",
     "A root, and the chain of references from it to the object.", NULL},
    {NULL},
};

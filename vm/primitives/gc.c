/* (mult gc): collecting on request, ephemerons, weak boxes and finalization queues. */
#include "runtime/number/number.h"
#include "runtime/symbol.h"
#include "vm/primitive.h"
#include "vm/tasks/placeholder.h"

/* ---- Collecting ---- */

static enum gc_kind expect_kind(value v) {
  static const char *const names[] = {
      [GC_MINOR] = "minor", [GC_FULL] = "full", [GC_COMPACT] = "compact"};
  v = touch(v);
  for (size_t kind = 0; kind < COUNT_OF(names); kind++)
    if (v == intern(names[kind]))
      return kind;
  fail_type("one of the symbols minor, full and compact", v);
}

/* The interpreter's C frame may still hold what the program has dropped. Escaping once has this
 * called again from a new frame, on a stack that has been wiped. */
static value collect_garbage(const value *args, size_t count) {
  static GC_THREAD_LOCAL bool has_escaped;
  const enum gc_kind kind = count > 0 ? expect_kind(args[0]) : GC_FULL;
  has_escaped = !has_escaped;
  if (has_escaped)
    escape(ESCAPE_INTERRUPT, FALSE_VALUE);
  gc_collect(kind);
  return UNSPECIFIED;
}

static value statistics(const value *args, size_t count) {
  const struct gc_statistics now = gc_statistics();
  const struct {
    const char *name;
    uint64_t number;
  } entries[] = {
      {"minor-collections", now.minor_collections},
      {"full-collections", now.full_collections},
      {"compactions", now.compactions},
      {"pause-nanoseconds", now.pause_nanoseconds},
      {"longest-pause-nanoseconds", now.longest_pause_nanoseconds},
      {"bytes-allocated", now.bytes_allocated},
      {"bytes-copied", now.bytes_copied},
      {"bytes-in-use", now.bytes_in_use},
      {"peak-bytes", now.peak_bytes},
      {"heap-max", now.heap_max},
      {"placeholders-spliced", now.placeholders_spliced},
  };
  value list = EMPTY_LIST;
  for (size_t i = COUNT_OF(entries); i-- > 0;)
    list = cons(cons(intern(entries[i].name), make_unsigned(entries[i].number)), list);
  return list;
}

static value identity_hash(const value *args, size_t count) {
  const value object = touch(args[0]);
  return make_fixnum(gc_is_reference(object) ? gc_identity_hash(object)
                                             : object * 0x9E3779B97F4A7C15U >> 32);
}

/* ---- Ephemerons; a weak box is one with only a key ---- */

static value make_weak(enum type type, size_t slots, const value *items) {
  const value object = make_object_from(type, slots, items);
  object_words(object)[0] = gc_preamble(GC_LAYOUT_EPHEMERON, type, slots);
  return object;
}

static value unless_broken(value v, value fallback) { return v == GC_BROKEN ? fallback : v; }
static value expect_ephemeron(value v) { return expect_type(v, TYPE_EPHEMERON, "an ephemeron"); }

static value ephemeron_make(const value *args, size_t count) {
  return make_weak(TYPE_EPHEMERON, 2, (const value[]){touch(args[0]), args[1]});
}

static value ephemeron_p(const value *args, size_t count) {
  return make_boolean(has_type(touch(args[0]), TYPE_EPHEMERON));
}

static value ephemeron_broken_p(const value *args, size_t count) {
  return make_boolean(object_ref(expect_ephemeron(args[0]), 0) == GC_BROKEN);
}

static value ephemeron_key(const value *args, size_t count) {
  return unless_broken(object_ref(expect_ephemeron(args[0]), 0), count > 1 ? args[1] : FALSE_VALUE);
}

static value ephemeron_datum(const value *args, size_t count) {
  return unless_broken(object_ref(expect_ephemeron(args[0]), 1), count > 1 ? args[1] : FALSE_VALUE);
}

static value reference_barrier(const value *args, size_t count) { return UNSPECIFIED; }

static value weak_box_make(const value *args, size_t count) {
  return make_weak(TYPE_WEAK_BOX, 1, (const value[]){touch(args[0])});
}

static value weak_box_p(const value *args, size_t count) {
  return make_boolean(has_type(touch(args[0]), TYPE_WEAK_BOX));
}

static value weak_box_value(const value *args, size_t count) {
  return unless_broken(object_ref(expect_type(args[0], TYPE_WEAK_BOX, "a weak box"), 0),
                       count > 1 ? args[1] : FALSE_VALUE);
}

/* ---- Finalization queues ---- */

struct queue {
  gc_word preamble;
  value first, last; /* pairs of a list, or #f */
  value arrival;     /* a placeholder that tasks wait on while the queue is empty, or #f */
};

/* Objects are delivered from within an allocation, so nothing allocates while it holds this. */
static pthread_mutex_t queue_mutex = PTHREAD_MUTEX_INITIALIZER;

static struct queue *as_queue(value v) { return (struct queue *)object_words(v); }
static value expect_queue(value v) {
  return expect_type(v, TYPE_FINALIZATION_QUEUE, "a finalization queue");
}

/* `link` was made in advance, and names the queue in its car. */
static void deliver(value object, value link) {
  struct queue *const queue = as_queue(car(link));
  set_car(link, object);
  pthread_mutex_lock(&queue_mutex);
  gc_store(queue->first == FALSE_VALUE ? &queue->first : &as_pair(queue->last)->cdr, link);
  gc_store(&queue->last, link);
  const value arrival = queue->arrival;
  queue->arrival = FALSE_VALUE;
  pthread_mutex_unlock(&queue_mutex);
  if (arrival != FALSE_VALUE)
    placeholder_determine_from_outside(arrival, TRUE_VALUE);
}

/* Gives #f if the queue is empty, and then sets `arrival` to what the queue's waiters wait on. */
static value take(struct queue *queue, value *arrival) {
  pthread_mutex_lock(&queue_mutex);
  const value link = queue->first;
  if (link != FALSE_VALUE) {
    gc_store(&queue->first, cdr(link));
    if (link == queue->last)
      queue->last = FALSE_VALUE;
  } else if (queue->arrival == FALSE_VALUE) {
    gc_store(&queue->arrival, *arrival);
  } else {
    *arrival = queue->arrival;
  }
  pthread_mutex_unlock(&queue_mutex);
  return link == FALSE_VALUE ? FALSE_VALUE : car(link);
}

static value queue_make(const value *args, size_t count) {
  return make_object(TYPE_FINALIZATION_QUEUE, SLOTS_OF(struct queue), FALSE_VALUE);
}

static value queue_p(const value *args, size_t count) {
  return make_boolean(has_type(touch(args[0]), TYPE_FINALIZATION_QUEUE));
}

static value enable_finalization(const value *args, size_t count) {
  const value object = expect_that(args[0], gc_is_reference, "an object that can be collected");
  gc_finalize_with(object, cons(expect_queue(args[1]), FALSE_VALUE), deliver);
  return UNSPECIFIED;
}

static value queue_poll(const value *args, size_t count) {
  return take(as_queue(expect_queue(args[0])), &(value){FALSE_VALUE});
}

static value queue_pull(const value *args, size_t count) {
  struct queue *const queue = as_queue(expect_queue(args[0]));
  for (;;) {
    value arrival = make_placeholder(FALSE_VALUE);
    const value object = take(queue, &arrival);
    if (object != FALSE_VALUE)
      return object;
    touch(arrival);
  }
}

#define AN_EPHEMERON "(make-ephemeron car 2)"

const struct primitive gc_primitives[] = {
    {"collect-garbage", collect_garbage, 0, 1, 0, 0, "[kind]",
     "Collects now; the kind is minor, full (the default) or compact.", "'minor"},
    {"gc-statistics", statistics, 0, 0, 0, 0, "", "The collector's counts, as an association list.",
     ""},
    {"%identity-hash", identity_hash, 1, 1, 0, 0, "object",
     "A fixnum that is the same for objects that are eq?.", "car"},
    {"make-ephemeron", ephemeron_make, 2, 2, 0, LAZY(1), "key datum",
     "Holds the datum for as long as something else holds the key.", "car 2"},
    {"ephemeron?", ephemeron_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is an ephemeron.", AN_EPHEMERON},
    {"ephemeron-broken?", ephemeron_broken_p, 1, 1, PRIMITIVE_PREDICATE, 0, "ephemeron",
     "Whether the key has been collected.", AN_EPHEMERON},
    {"ephemeron-key", ephemeron_key, 1, 2, 0, LAZY(1), "ephemeron [default]",
     "The key; if it has been collected, the default or #f.", AN_EPHEMERON " 0"},
    {"ephemeron-datum", ephemeron_datum, 1, 2, 0, LAZY(1), "ephemeron [default]",
     "The datum; if the key has been collected, the default or #f.", AN_EPHEMERON " 0"},
    {"reference-barrier", reference_barrier, 1, 1, 0, LAZY(0), "object",
     "Keeps the object alive up to this call.", "car"},
    {"make-weak-box", weak_box_make, 1, 1, 0, 0, "object",
     "Holds the object for as long as something else does.", "car"},
    {"weak-box?", weak_box_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is a weak box.", "(make-weak-box car)"},
    {"weak-box-value", weak_box_value, 1, 2, 0, LAZY(1), "weak-box [default]",
     "The object; if it has been collected, the default or #f.", "(make-weak-box car) 0"},
    {"make-finalization-queue", queue_make, 0, 0, 0, 0, "", "An empty finalization queue.", ""},
    {"finalization-queue?", queue_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is a finalization queue.", "(make-finalization-queue)"},
    {"enable-finalization!", enable_finalization, 2, 2, 0, 0, "object queue",
     "Has the object put on the queue, once, when nothing else holds it.",
     "(list 1) (make-finalization-queue)"},
    {"finalization-queue-poll", queue_poll, 1, 1, 0, 0, "queue",
     "Takes an object from the queue, or gives #f.", "(make-finalization-queue)"},
    {"finalization-queue-pull", queue_pull, 1, 1, 0, 0, "queue",
     "Takes an object from the queue, waiting for one if need be.", NULL},
    {NULL},
};

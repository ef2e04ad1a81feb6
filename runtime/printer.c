/* Printing data that have parts. The text is made whole in a buffer, with a stack in place of
 * recursion, and only then handed on.
 *
 * Most data have no cycle, so the first attempt uses no table. It notices a cycle by Brent's method
 * along the path from the root: each object on the path is compared with one earlier object, which
 * moves up whenever the length of the path has doubled. Only then is the datum searched for the
 * objects that need labels, and printed again.
 */
#include "runtime/printer.h"

#include "runtime/port_state.h"
#include "runtime/print_atom.h"
#include "runtime/symbol.h"

/* Every field of a frame is a value, since the stack may be a vector. */
struct path {
  value landmark;
  value length; /* a fixnum */
};

struct frame {
  value object; /* in a list, the pair that has been reached */
  value index;  /* a fixnum: the next part */
  struct path path;
};

enum { FRAME_SLOTS = sizeof(struct frame) / sizeof(value), FIRST_FRAMES = 32 };

struct printer {
  struct buffer out;
  enum print_style style;
  bool is_for_message; /* so it never waits, and stops at `limit` */
  size_t limit;
  value root;
  bool has_strayed; /* into an object in which ESCAPE_TOUCH_DEEP does not look */
  size_t steps;

  struct frame *frames;
  size_t depth, capacity;
  struct frame first_frames[FIRST_FRAMES];

  value marks; /* a hash table: a vector of objects, each followed by its mark; or #f */
  size_t mark_count;
  int64_t label_count;
};

/* A mark is one of these, or the label that has been printed for the object. */
enum mark { MARK_NONE = -1, MARK_OPEN = -2, MARK_CLOSED = -3, MARK_WANTS_LABEL = -4 };

/* ---- Parts ---- */

static value settle(struct printer *printer, value v) {
  v = resolve(v);
  if (unlikely(is_placeholder(v)) && !printer->is_for_message) {
    if (printer->has_strayed)
      escape(ESCAPE_TOUCH, v);
    escape(ESCAPE_TOUCH_DEEP, printer->root);
  }
  while (printer->is_for_message && is_syntax(v))
    v = resolve(as_syntax(v)->datum);
  return v;
}

static bool has_parts(value v) {
  if (!is_object(v))
    return is_pair(v);
  switch (object_type(v)) {
  case TYPE_VECTOR: return object_length(v) > 0; /* an empty one needs no label */
  case TYPE_RECORD: return !record_is_opaque(v);
  case TYPE_VALUES:
  case TYPE_ERROR:
  case TYPE_SYNTAX: return true;
  default: return false;
  }
}

/* UNBOUND after the last. */
static value raw_part(value v, size_t index) {
  if (is_pair(v))
    return index < 2 ? (index == 0 ? car : cdr)(v) : UNBOUND;
  switch (object_type(v)) {
  case TYPE_ERROR:
    if (index == 1 && as_error(v)->irritants != EMPTY_LIST)
      return as_error(v)->irritants;
    return index == 0 ? as_error(v)->message : UNBOUND;
  case TYPE_SYNTAX: return index == 0 ? as_syntax(v)->datum : UNBOUND;
  case TYPE_RECORD: index++; break;
  default: break;
  }
  if (index >= object_length(v))
    return UNBOUND;
  return object_ref(v, index) == UNBOUND ? UNSPECIFIED : object_ref(v, index);
}

static value next_part(struct printer *printer, struct frame *frame) {
  enum { STEPS_BETWEEN_CHECKS = 1 << 14 };
  if (++printer->steps % STEPS_BETWEEN_CHECKS == 0 && !printer->is_for_message)
    check_interrupts();
  const value part = raw_part(frame->object, (size_t)fixnum_value(frame->index));
  frame->index += make_fixnum(1);
  return settle(printer, part);
}

/* ---- The stack ---- */

static void store_in_frame(const struct printer *printer, value *field, value v) {
  if (printer->frames == printer->first_frames)
    *field = v;
  else
    gc_store(field, v);
}

static void set_frame(const struct printer *printer, struct frame *frame, value object,
                      struct path path) {
  store_in_frame(printer, &frame->object, object);
  store_in_frame(printer, &frame->path.landmark, path.landmark);
  frame->index = make_fixnum(0);
  frame->path.length = path.length;
}

static void push(struct printer *printer, value object, struct path path) {
  if (printer->depth == printer->capacity) {
    const size_t used = printer->depth * FRAME_SLOTS;
    const value stack = make_vector(2 * used, FALSE_VALUE);
    for (size_t i = 0; i < used; i++)
      object_set(stack, i, ((const value *)printer->frames)[i]);
    printer->frames = (struct frame *)object_slots(stack);
    printer->capacity *= 2;
  }
  if (is_object(object) && !is_vector(object) && !has_type(object, TYPE_RECORD))
    printer->has_strayed = true;
  set_frame(printer, &printer->frames[printer->depth++], object, path);
}

/* ---- Finding the objects that need labels ---- */

static size_t mark_slot(value table, value object) {
  const size_t mask = object_length(table) - 1;
  size_t slot = (gc_identity_hash(object) * UINT64_C(0x9E3779B97F4A7C15) >> 24 << 1) & mask;
  while (object_ref(table, slot) != FALSE_VALUE && object_ref(table, slot) != object)
    slot = (slot + 2) & mask;
  return slot;
}

static void put_mark(value table, value object, value mark) {
  const size_t slot = mark_slot(table, object);
  object_set(table, slot, object);
  object_set(table, slot + 1, mark);
}

static int64_t mark_of(const struct printer *printer, value object) {
  if (likely(printer->marks == FALSE_VALUE))
    return MARK_NONE;
  const value mark = object_ref(printer->marks, mark_slot(printer->marks, object) + 1);
  return mark == FALSE_VALUE ? MARK_NONE : fixnum_value(mark);
}

static void make_room_for_mark(struct printer *printer) {
  const value old = printer->marks;
  if (4 * ++printer->mark_count < object_length(old))
    return;
  printer->marks = make_vector(2 * object_length(old), FALSE_VALUE);
  for (size_t i = 0; i < object_length(old); i += 2)
    if (object_ref(old, i) != FALSE_VALUE)
      put_mark(printer->marks, object_ref(old, i), object_ref(old, i + 1));
}

static void visit(struct printer *printer, value v) {
  if (!has_parts(v))
    return;
  const int64_t mark = mark_of(printer, v);
  if (mark == MARK_NONE) {
    make_room_for_mark(printer);
    put_mark(printer->marks, v, make_fixnum(MARK_OPEN));
    push(printer, v, (struct path){FALSE_VALUE, 0});
  } else if (mark == MARK_OPEN || printer->style == PRINT_SHARED) {
    put_mark(printer->marks, v, make_fixnum(MARK_WANTS_LABEL));
  }
}

/* Every cycle leads back to an object that a depth-first search still has open. */
static void find_labels(struct printer *printer) {
  enum { FIRST_SLOTS = 64 };
  printer->marks = make_vector(FIRST_SLOTS, FALSE_VALUE);
  printer->depth = 0;
  visit(printer, settle(printer, printer->root));
  while (printer->depth > 0) {
    struct frame *const frame = &printer->frames[printer->depth - 1];
    const value part = next_part(printer, frame);
    if (part != UNBOUND) {
      visit(printer, part);
      continue;
    }
    if (mark_of(printer, frame->object) == MARK_OPEN)
      put_mark(printer->marks, frame->object, make_fixnum(MARK_CLOSED));
    printer->depth--;
  }
}

static bool has_label(const struct printer *printer, value object) {
  const int64_t mark = mark_of(printer, object);
  return mark >= 0 || mark == MARK_WANTS_LABEL;
}

/* Prints #0= or #0# if the object has a label. Returns whether that says it all. */
static bool print_label(struct printer *printer, value object) {
  if (!has_label(printer, object))
    return false;
  const bool is_first = mark_of(printer, object) == MARK_WANTS_LABEL;
  if (is_first)
    put_mark(printer->marks, object, make_fixnum(printer->label_count++));
  buffer_add_byte(&printer->out, '#');
  print_atom(&printer->out, make_fixnum(mark_of(printer, object)), true, SIZE_MAX);
  buffer_add_byte(&printer->out, is_first ? '=' : '#');
  return !is_first;
}

/* ---- Printing. Those that return bool return false on meeting a cycle that has no label. ---- */

static bool extend_path(struct path *path, value object) {
  if (object == path->landmark)
    return false;
  const int64_t length = fixnum_value(path->length) + 1;
  if ((length & (length - 1)) == 0)
    path->landmark = object;
  path->length = make_fixnum(length);
  return true;
}

static void print_opening(struct buffer *out, value object) {
  if (is_pair(object)) {
    buffer_add_byte(out, '(');
  } else if (is_vector(object)) {
    buffer_add_text(out, "#(");
  } else {
    buffer_add_text(out, "#<");
    if (has_type(object, TYPE_RECORD))
      print_type_name(out, object_ref(object, 0));
    else
      buffer_add_text(out, type_name(object_type(object)));
  }
  if (is_error(object) && is_symbol(as_error(object)->who)) {
    buffer_add_text(out, " in ");
    buffer_add_text(out, symbol_text(as_error(object)->who));
  }
}

static bool begin_datum(struct printer *printer, value v, struct path path) {
  if (!has_parts(v)) {
    print_atom(&printer->out, v, printer->style != PRINT_DISPLAY, printer->limit);
  } else if (!print_label(printer, v)) {
    if (!extend_path(&path, v))
      return false;
    print_opening(&printer->out, v);
    push(printer, v, path);
  }
  return true;
}

static void close_frame(struct printer *printer, uint8_t closer) {
  buffer_add_byte(&printer->out, closer);
  printer->depth--;
}

static bool continue_list(struct printer *printer, struct frame *frame) {
  const bool is_car = frame->index == make_fixnum(0);
  const value part = next_part(printer, frame);
  if (is_car)
    return begin_datum(printer, part, frame->path);
  if (part == EMPTY_LIST || part == UNBOUND) {
    close_frame(printer, ')');
    return true;
  }
  if (!is_pair(part) || has_label(printer, part)) {
    buffer_add_text(&printer->out, " . ");
    return begin_datum(printer, part, frame->path);
  }
  struct path path = frame->path;
  if (!extend_path(&path, part))
    return false;
  buffer_add_byte(&printer->out, ' ');
  set_frame(printer, frame, part, path);
  return true;
}

static void print_field_name(struct buffer *out, value record, size_t index) {
  const value names = as_record_type(object_ref(record, 0))->field_names;
  if (is_vector(names) && index < object_length(names) && is_symbol(object_ref(names, index))) {
    print_atom(out, object_ref(names, index), false, SIZE_MAX);
    buffer_add_text(out, ": ");
  }
}

static bool continue_object(struct printer *printer, struct frame *frame) {
  const size_t index = (size_t)fixnum_value(frame->index);
  const value part = next_part(printer, frame);
  if (part == UNBOUND) {
    close_frame(printer, is_vector(frame->object) ? ')' : '>');
    return true;
  }
  if (index > 0 || !is_vector(frame->object))
    buffer_add_byte(&printer->out, ' ');
  if (has_type(frame->object, TYPE_RECORD))
    print_field_name(&printer->out, frame->object, index);
  return begin_datum(printer, part, frame->path);
}

static bool attempt(struct printer *printer) {
  printer->out.length = printer->depth = 0;
  bool is_well =
      begin_datum(printer, settle(printer, printer->root), (struct path){FALSE_VALUE, 0});
  while (is_well && printer->depth > 0 && printer->out.length <= printer->limit) {
    struct frame *const frame = &printer->frames[printer->depth - 1];
    is_well = (is_pair(frame->object) ? continue_list : continue_object)(printer, frame);
  }
  return is_well;
}

static void render(struct printer *printer) {
  if (printer->style != PRINT_SHARED && attempt(printer))
    return;
  if (printer->style == PRINT_SIMPLE && !printer->is_for_message)
    fail(LIST(printer->root), "cannot print circular data without labels:");
  find_labels(printer);
  if (!attempt(printer))
    fail(EMPTY_LIST, "the data changed while they were being printed");
}

/* Field by field, since clearing the storage would cost more than printing most data. */
static void start_printer(struct printer *printer, value datum, enum print_style style,
                          size_t limit) {
  buffer_start(&printer->out);
  printer->style = style;
  printer->is_for_message = printer->has_strayed = false;
  printer->limit = limit;
  printer->root = datum;
  printer->frames = printer->first_frames;
  printer->capacity = FIRST_FRAMES;
  printer->marks = FALSE_VALUE;
  printer->steps = printer->depth = printer->mark_count = 0;
  printer->label_count = 0;
}

void print_to_port(value port, value datum, enum print_style style) {
  datum = touch(datum);
  if (style == PRINT_DISPLAY && is_string(datum)) {
    port_write_chars(port, string_chars(datum), object_length(datum));
    return;
  }
  if (has_parts(datum))
    port_await_room(port, CAN_WRITE_TEXT);
  struct printer printer;
  start_printer(&printer, datum, style, SIZE_MAX);
  render(&printer);
  port_write_bytes(port, CAN_WRITE_TEXT, printer.out.bytes, printer.out.length);
}

/* ---- For messages ---- */

static const char ellipsis[] = "...";

/* Returns false if memory ran out, which leaves the start of the text. */
__attribute__((noinline)) static bool try_render(struct printer *printer) {
  struct catcher catcher;
  if (CATCH(&catcher))
    return false;
  render(printer);
  catcher_remove(&catcher);
  return true;
}

/* Leaves at most `limit` bytes. Returns whether they are all; if not, an ellipsis fits too. */
static bool render_message(struct printer *printer, value datum, enum print_style style,
                           size_t limit) {
  start_printer(printer, datum, style, limit);
  printer->is_for_message = true;
  struct buffer *const out = &printer->out;
  if (try_render(printer) && out->length <= limit)
    return true;
  size_t length = limit > strlen(ellipsis) ? limit - strlen(ellipsis) : 0;
  if (length < out->length) {
    while (length > 0 && (out->bytes[length] & 0xC0) == 0x80)
      length--;
    out->length = length;
  }
  return false;
}

size_t print_to_buffer(char *buffer, size_t size, value datum, enum print_style style) {
  struct printer printer;
  const char *const ending = render_message(&printer, datum, style, size - 1) ? "" : ellipsis;
  memcpy(buffer, printer.out.bytes, printer.out.length);
  memcpy(buffer + printer.out.length, ending, strlen(ending) + 1);
  return printer.out.length + strlen(ending);
}

void print_to_file(FILE *file, value datum, enum print_style style, size_t limit) {
  struct printer printer;
  const char *const ending = render_message(&printer, datum, style, limit) ? "" : ellipsis;
  fwrite(printer.out.bytes, 1, printer.out.length, file);
  fputs(ending, file);
}

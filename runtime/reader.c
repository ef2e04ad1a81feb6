/* The reader's second half: tokens to data.
 *
 * Each construct that is still open has a frame, and the frames are a chain in the heap. Nesting
 * therefore takes no C stack, and a read that has to wait for its port leaves its state there and
 * later carries on from it.
 *
 * A label is a box. A reference to a label whose datum is not complete stands as the box itself,
 * and the pairs and vectors that come to hold one are mended when the whole form has been read.
 */
#include "runtime/reader.h"

#include "runtime/lexer.h"
#include "runtime/number/numeric_vector.h"
#include "runtime/port_state.h"
#include "runtime/stretch.h"
#include "runtime/symbol.h"

/* Frames are vectors. */
struct frame {
  gc_word preamble;
  value outer;       /* a frame, or #f */
  value kind;        /* the opening token's, as a fixnum */
  value offset;      /* the token's */
  value detail;      /* the token's value; for TOKEN_LABEL, the box */
  value first, last; /* the pairs of the items so far, or () */
  value stage;
};

#define STAGE_ITEMS make_fixnum(0)
#define STAGE_AFTER_DOT make_fixnum(1)
#define STAGE_AFTER_TAIL make_fixnum(2)

struct reader {
  struct lexer lexer; /* first, so that its callbacks can find the rest */
  value source;       /* the input is this, */
  struct port *port;  /* or this */
  bool makes_syntax;
  value top;          /* the innermost frame, or #f */
  size_t open_labels; /* inside a label, data are plain */
  value labels;       /* a hash table: a vector of lists of (number . box); or #f */
  size_t label_count;
  value unfinished; /* a list of the pairs and vectors to mend */
};

static struct frame *as_frame(value v) { return (struct frame *)object_words(v); }
static enum token_kind frame_kind(const struct frame *frame) { return fixnum_value(frame->kind); }
static size_t frame_offset(const struct frame *frame) { return fixnum_value(frame->offset); }

static void push_frame(struct reader *reader, const struct token *token, value detail) {
  const value object = allocate_object(TYPE_VECTOR, SLOTS_OF(struct frame));
  struct frame *const frame = as_frame(object);
  frame->outer = reader->top;
  frame->kind = make_fixnum(token->kind);
  frame->offset = make_fixnum((int64_t)token->offset);
  frame->detail = detail;
  frame->first = frame->last = EMPTY_LIST;
  frame->stage = STAGE_ITEMS;
  reader->top = object;
}

static bool is_making_syntax(const struct reader *reader) {
  return reader->makes_syntax && reader->open_labels == 0;
}

static value wrap(const struct reader *reader, value datum, size_t offset) {
  if (!is_making_syntax(reader))
    return datum;
  const value slots[] = {datum, EMPTY_LIST, reader->source, make_fixnum((int64_t)offset)};
  return make_object_from(TYPE_SYNTAX, COUNT_OF(slots), slots);
}

/* ---- Labels ---- */

static bool is_label(value v) { return has_type(v, TYPE_BOX); }

static size_t bucket_of(value table, value number) {
  return (size_t)fixnum_value(number) % object_length(table);
}

static void add_entry(value table, value entry) {
  const size_t bucket = bucket_of(table, car(entry));
  object_set(table, bucket, cons(entry, object_ref(table, bucket)));
}

static value define_label(struct reader *reader, value number) {
  const value old = reader->labels;
  const size_t size = old == FALSE_VALUE ? 0 : object_length(old);
  if (reader->label_count++ == size) {
    reader->labels = make_vector(2 * size + 7, EMPTY_LIST);
    for (size_t i = 0; i < size; i++)
      for (value rest = object_ref(old, i); is_pair(rest); rest = cdr(rest))
        add_entry(reader->labels, car(rest));
  }
  const value box = make_object(TYPE_BOX, 1, UNBOUND);
  add_entry(reader->labels, cons(number, box));
  return box;
}

static value follow_labels(value v) {
  while (is_label(v) && object_ref(v, 0) != UNBOUND)
    v = object_ref(v, 0);
  return v;
}

static value refer_to_label(struct reader *reader, const struct token *token) {
  const value table = reader->labels;
  value rest =
      table == FALSE_VALUE ? EMPTY_LIST : object_ref(table, bucket_of(table, token->value));
  for (; is_pair(rest); rest = cdr(rest))
    if (car(car(rest)) == token->value)
      return follow_labels(cdr(car(rest)));
  const long long number = fixnum_value(token->value);
  lexer_fail(&reader->lexer, ERROR_READ, token->offset, "#%lld# has no #%lld= before it", number,
             number);
}

static void note_holder(struct reader *reader, value holder, value item) {
  if (unlikely(reader->open_labels > 0) && is_label(item))
    reader->unfinished = cons(holder, reader->unfinished);
}

static void mend_holders(const struct reader *reader) {
  for (value rest = reader->unfinished; is_pair(rest); rest = cdr(rest)) {
    const value holder = car(rest);
    if (is_pair(holder)) {
      set_car(holder, follow_labels(car(holder)));
      set_cdr(holder, follow_labels(cdr(holder)));
    } else {
      for (size_t i = 0; i < object_length(holder); i++)
        object_set(holder, i, follow_labels(object_ref(holder, i)));
    }
  }
}

/* ---- Closing lists and vectors ---- */

static size_t count_items(value list) {
  size_t count = 0;
  for (; is_pair(list); list = cdr(list))
    count++;
  return count;
}

static value finish_vector(struct reader *reader, value items) {
  const value vector = make_vector(count_items(items), FALSE_VALUE);
  for (size_t i = 0; is_pair(items); items = cdr(items))
    object_set(vector, i++, car(items));
  if (reader->unfinished != EMPTY_LIST)
    reader->unfinished = cons(vector, reader->unfinished);
  return vector;
}

static value finish_numbers(struct reader *reader, const struct frame *frame) {
  const enum numeric_kind kind = fixnum_value(frame->detail);
  for (value rest = frame->first; is_pair(rest); rest = cdr(rest))
    if (!numeric_fits(kind, car(rest)))
      lexer_fail(&reader->lexer, ERROR_READ, frame_offset(frame),
                 "each element of this vector must be %s", numeric_description(kind));
  return numeric_vector_from_list(kind, frame->first);
}

/* What a message calls the construct. */
static const char *describe(const struct frame *frame) {
  switch (frame_kind(frame)) {
  case TOKEN_LIST: return frame->detail == make_char(')') ? "parenthesis" : "bracket";
  case TOKEN_PREFIX: return symbol_text(frame->detail);
  case TOKEN_COMMENT: return "#;";
  case TOKEN_LABEL: return "label";
  default: return "vector";
  }
}

static bool holds_items(const struct frame *frame) {
  const enum token_kind kind = frame_kind(frame);
  return kind == TOKEN_LIST || kind == TOKEN_VECTOR || kind == TOKEN_NUMBERS;
}

static _Noreturn void fail_open(struct reader *reader, enum error_kind kind) {
  const struct frame *const frame = as_frame(reader->top);
  lexer_fail(&reader->lexer, kind, frame_offset(frame), "this %s %s", describe(frame),
             holds_items(frame) ? "is never closed" : "has no datum after it");
}

static value close_frame(struct reader *reader, const struct token *token) {
  const int closer = (int)char_value(token->value);
  if (reader->top == FALSE_VALUE)
    lexer_fail(&reader->lexer, ERROR_READ, token->offset,
               "unexpected %c: there is nothing to close", closer);
  const struct frame *const frame = as_frame(reader->top);
  if (!holds_items(frame))
    fail_open(reader, ERROR_READ);
  const enum token_kind kind = frame_kind(frame);
  if (token->value != (kind == TOKEN_LIST ? frame->detail : make_char(')')))
    lexer_fail(&reader->lexer, ERROR_READ, token->offset, "%c cannot close a %s", closer,
               describe(frame));
  if (frame->stage == STAGE_AFTER_DOT)
    lexer_fail(&reader->lexer, ERROR_READ, token->offset, "a datum must follow the dot");
  value datum = frame->first;
  if (kind != TOKEN_LIST)
    datum = kind == TOKEN_VECTOR ? finish_vector(reader, datum) : finish_numbers(reader, frame);
  reader->top = frame->outer;
  return datum;
}

/* ---- Handing a datum to the frames that wait for it ---- */

static void accept_dot(struct reader *reader, const struct token *token) {
  struct frame *const frame = reader->top == FALSE_VALUE ? NULL : as_frame(reader->top);
  if (!frame || frame_kind(frame) != TOKEN_LIST || frame->first == EMPTY_LIST ||
      frame->stage != STAGE_ITEMS)
    lexer_fail(&reader->lexer, ERROR_READ, token->offset,
               "a dot belongs only before the last item of a list");
  frame->stage = STAGE_AFTER_DOT;
}

static void add_tail(struct reader *reader, struct frame *frame, value tail) {
  if (is_syntax(tail)) {
    const value inner = as_syntax(tail)->datum;
    if (inner == EMPTY_LIST || (is_pair(inner) && is_syntax(car(inner))))
      tail = inner;
  }
  set_cdr(frame->last, tail);
  note_holder(reader, frame->last, tail);
  frame->stage = STAGE_AFTER_TAIL;
}

static void add_item(struct reader *reader, struct frame *frame, value item, size_t offset) {
  if (unlikely(frame->stage != STAGE_ITEMS)) {
    if (frame->stage == STAGE_AFTER_TAIL)
      lexer_fail(&reader->lexer, ERROR_READ, offset, "only one datum may follow the dot");
    add_tail(reader, frame, item);
    return;
  }
  if (frame_kind(frame) == TOKEN_NUMBERS && is_syntax(item))
    item = as_syntax(item)->datum;
  const value pair = cons(item, EMPTY_LIST);
  gc_store(frame->last == EMPTY_LIST ? &frame->first : &as_pair(frame->last)->cdr, pair);
  gc_store(&frame->last, pair);
  note_holder(reader, pair, item);
}

static value finish_label(struct reader *reader, const struct frame *frame, value datum) {
  if (datum == frame->detail)
    lexer_fail(&reader->lexer, ERROR_READ, frame_offset(frame), "this label refers only to itself");
  object_set(frame->detail, 0, datum);
  reader->open_labels--;
  return datum;
}

static value finish_prefix(struct reader *reader, const struct frame *frame, value datum) {
  const value rest = cons(datum, EMPTY_LIST);
  note_holder(reader, rest, datum);
  return cons(wrap(reader, frame->detail, frame_offset(frame)), rest);
}

/* Returns the form if the datum completes it, and UNBOUND otherwise. */
static value deliver(struct reader *reader, value datum, size_t offset) {
  for (;;) {
    datum = wrap(reader, datum, offset);
    if (reader->top == FALSE_VALUE)
      return datum;
    struct frame *const frame = as_frame(reader->top);
    if (holds_items(frame)) {
      add_item(reader, frame, datum, offset);
      return UNBOUND;
    }
    reader->top = frame->outer;
    if (frame_kind(frame) == TOKEN_COMMENT)
      return UNBOUND;
    datum = frame_kind(frame) == TOKEN_LABEL ? finish_label(reader, frame, datum)
                                             : finish_prefix(reader, frame, datum);
    offset = frame_offset(frame);
  }
}

static value accept_token(struct reader *reader, const struct token *token) {
  switch (token->kind) {
  case TOKEN_END:
    if (reader->top != FALSE_VALUE)
      fail_open(reader, ERROR_INCOMPLETE);
    return EOF_VALUE;
  case TOKEN_ATOM: return deliver(reader, token->value, token->offset);
  case TOKEN_REFERENCE: return deliver(reader, refer_to_label(reader, token), token->offset);
  case TOKEN_CLOSE: {
    const value closed = reader->top;
    const value datum = close_frame(reader, token);
    return deliver(reader, datum, frame_offset(as_frame(closed)));
  }
  case TOKEN_DOT: accept_dot(reader, token); return UNBOUND;
  case TOKEN_LABEL:
    push_frame(reader, token, define_label(reader, token->value));
    reader->open_labels++;
    return UNBOUND;
  default: push_frame(reader, token, token->value); return UNBOUND;
  }
}

static value read_form(struct reader *reader) {
  value form = UNBOUND;
  while (form == UNBOUND) {
    struct token token;
    lexer_next(&reader->lexer, &token);
    form = accept_token(reader, &token);
  }
  mend_holders(reader);
  return form;
}

static struct reader fresh_reader(void) {
  return (struct reader){.top = FALSE_VALUE, .labels = FALSE_VALUE, .unfinished = EMPTY_LIST};
}

/* The lexer is shown a long text a stretch at a time, so that none of its loops need poll. Returns
 * whether there was more of the `length` bytes to show. */
static bool show_more(struct lexer *lexer, size_t length) {
  const size_t more = stretch_first(length - lexer->length).size;
  lexer->length += more;
  return more > 0;
}

/* ---- From a source ---- */

static bool extend_source(struct lexer *lexer) {
  const size_t length = object_length(as_source(((struct reader *)lexer)->source)->text);
  if (lexer->length < length)
    check_interrupts();
  return show_more(lexer, length);
}

static void reject_source(struct lexer *lexer, enum error_kind kind, size_t offset,
                          const char *message) {
  fail_at(kind, ((const struct reader *)lexer)->source, offset, EMPTY_LIST, "%s", message);
}

static value read_from_source(struct source_reader *place, bool makes_syntax) {
  const value text = as_source(place->source)->text;
  if (!is_bytevector(text))
    return EOF_VALUE;
  struct reader reader = fresh_reader();
  reader.lexer = (struct lexer){.text = object_bytes(text),
                                .length = place->offset,
                                .offset = place->offset,
                                .fold_case = place->fold_case,
                                .extend = extend_source,
                                .reject = reject_source};
  show_more(&reader.lexer, object_length(text));
  reader.source = place->source;
  reader.makes_syntax = makes_syntax;
  const value form = read_form(&reader);
  place->offset = reader.lexer.offset;
  place->fold_case = reader.lexer.fold_case;
  return form;
}

value read_syntax(struct source_reader *reader) { return read_from_source(reader, true); }
value read_source_datum(struct source_reader *reader) { return read_from_source(reader, false); }

/* ---- From a port. Offsets count from its first byte that is not consumed. ---- */

enum saved_slot {
  SAVED_TOP,
  SAVED_LABELS,
  SAVED_UNFINISHED,
  SAVED_OPEN_LABELS,
  SAVED_LABEL_COUNT,
  SAVED_OFFSET,
  SAVED_SCANNED,
  SAVED_SLOTS
};

static value save_state(const struct reader *reader) {
  const value slots[SAVED_SLOTS] = {
      [SAVED_TOP] = reader->top,
      [SAVED_LABELS] = reader->labels,
      [SAVED_UNFINISHED] = reader->unfinished,
      [SAVED_OPEN_LABELS] = make_fixnum((int64_t)reader->open_labels),
      [SAVED_LABEL_COUNT] = make_fixnum((int64_t)reader->label_count),
      [SAVED_OFFSET] = make_fixnum((int64_t)reader->lexer.offset),
      [SAVED_SCANNED] = make_fixnum((int64_t)reader->lexer.scanned),
  };
  return make_object_from(TYPE_VECTOR, SAVED_SLOTS, slots);
}

static void restore_state(struct reader *reader, value saved) {
  reader->top = object_ref(saved, SAVED_TOP);
  reader->labels = object_ref(saved, SAVED_LABELS);
  reader->unfinished = object_ref(saved, SAVED_UNFINISHED);
  reader->open_labels = (size_t)fixnum_value(object_ref(saved, SAVED_OPEN_LABELS));
  reader->label_count = (size_t)fixnum_value(object_ref(saved, SAVED_LABEL_COUNT));
  reader->lexer.offset = (size_t)fixnum_value(object_ref(saved, SAVED_OFFSET));
  reader->lexer.scanned = (size_t)fixnum_value(object_ref(saved, SAVED_SCANNED));
  reader->lexer.length = reader->lexer.offset;
}

static void view_port(struct reader *reader) {
  reader->lexer.text = port_unread(reader->port);
  show_more(&reader->lexer, port_held(reader->port));
}

static bool extend_port(struct lexer *lexer) {
  struct reader *const reader = (struct reader *)lexer;
  if (lexer->length < port_held(reader->port)) {
    check_interrupts();
    return show_more(lexer, port_held(reader->port));
  }
  reader->port->fold_case = lexer->fold_case;
  const enum fill_result result = port_try_fill(reader->port);
  if (result == FILL_BLOCKED)
    port_wait_with(reader->port, GATHER_DATUM, save_state(reader));
  view_port(reader);
  return result == FILL_MORE;
}

/* The bad text is consumed, so that a program that reads on makes progress. */
static void reject_port(struct lexer *lexer, enum error_kind kind, size_t offset,
                        const char *message) {
  struct port *const port = ((const struct reader *)lexer)->port;
  const size_t line = port_line_at(port, offset);
  size_t end = lexer->offset > offset ? lexer->offset : offset + 1;
  if (lexer->scanned >= end)
    end = lexer->scanned + 1;
  port->start += kind == ERROR_INCOMPLETE || end > lexer->length ? lexer->length : end;
  fail_as(kind, EMPTY_LIST, "line %zu of %.1000s: %s", line, port_name(port), message);
}

value read_datum(value port) {
  struct reader reader = fresh_reader();
  struct cleanup cleanup;
  reader.port = port_begin_reading(port, CAN_READ_TEXT, &cleanup);
  reader.lexer = (struct lexer){
      .fold_case = reader.port->fold_case, .extend = extend_port, .reject = reject_port};
  const value saved = port_take_gathered(reader.port, GATHER_DATUM);
  if (saved != FALSE_VALUE)
    restore_state(&reader, saved);
  view_port(&reader);
  const value datum = read_form(&reader);
  reader.port->start += reader.lexer.offset;
  reader.port->fold_case = reader.lexer.fold_case;
  if (datum == EOF_VALUE)
    port_take_end(reader.port);
  cleanup_pop(&cleanup);
  return datum;
}

/* Open addressing. A lexicon is a pair: the number of slots in use, and a vector in which keys and
 * contents alternate. A key whose content is #f goes when the vector is next replaced. */
#include "compiler/expand/lexicon.h"

enum { FIRST_CAPACITY = 8 };

value make_lexicon(void) {
  return cons(make_fixnum(0), make_vector(2 * (size_t)FIRST_CAPACITY, FALSE_VALUE));
}

value lexicon_copy(value lexicon) {
  const value entries = cdr(lexicon);
  return cons(car(lexicon),
              make_object_from(TYPE_VECTOR, object_length(entries), object_slots(entries)));
}

static value *find_entry(value entries, value symbol, value context) {
  size_t hash = symbol_hash(symbol);
  if (context != EMPTY_LIST)
    hash += (as_context(context)->mark * 0x9E3779B97F4A7C15U) >> 32;
  const size_t mask = object_length(entries) - 1;
  for (size_t index = 2 * hash;; index += 2) {
    value *const entry = &object_slots(entries)[index & mask];
    const value key = entry[0];
    if (key == FALSE_VALUE || (key == symbol && context == EMPTY_LIST))
      return entry;
    if (context != EMPTY_LIST && is_syntax(key) && as_syntax(key)->datum == symbol &&
        same_marks(as_syntax(key)->context, context))
      return entry;
  }
}

value lexicon_find(value lexicon, value symbol, value context) {
  return find_entry(cdr(lexicon), symbol, context)[1];
}

bool lexicon_next(struct lexicon_walk *walk) {
  const value entries = cdr(walk->lexicon);
  while (walk->index < object_length(entries)) {
    walk->key = object_ref(entries, walk->index++);
    walk->content = object_ref(entries, walk->index++);
    if (walk->content != FALSE_VALUE)
      return true;
  }
  return false;
}

static void rebuild(value lexicon) {
  size_t count = 0;
  for (struct lexicon_walk old = {lexicon}; lexicon_next(&old);)
    count++;
  size_t capacity = FIRST_CAPACITY;
  while (capacity < 2 * count)
    capacity *= 2;
  const value entries = make_vector(2 * capacity, FALSE_VALUE);
  for (struct lexicon_walk old = {lexicon}; lexicon_next(&old);) {
    value *const entry = find_entry(entries, unwrap(old.key), identifier_context(old.key));
    gc_store(&entry[0], old.key);
    gc_store(&entry[1], old.content);
  }
  set_car(lexicon, make_fixnum((int64_t)count));
  set_cdr(lexicon, entries);
}

void lexicon_put(value lexicon, value identifier, value content) {
  const size_t capacity = object_length(cdr(lexicon)) / 2;
  if (4 * (size_t)fixnum_value(car(lexicon)) >= 3 * capacity)
    rebuild(lexicon);
  const value key = bare_identifier(identifier);
  value *const entry = find_entry(cdr(lexicon), unwrap(key), identifier_context(key));
  if (entry[0] == FALSE_VALUE) {
    set_car(lexicon, car(lexicon) + make_fixnum(1));
    gc_store(&entry[0], key);
  }
  gc_store(&entry[1], content);
}

bool is_sound_lexicon(value lexicon, bool (*is_key)(value), bool (*is_content)(value)) {
  if (!is_pair(lexicon) || !is_fixnum(car(lexicon)) || !is_vector(cdr(lexicon)))
    return false;
  const size_t length = object_length(cdr(lexicon));
  size_t used = 0;
  for (size_t i = 0; i + 1 < length; i += 2) {
    const value key = object_ref(cdr(lexicon), i), content = object_ref(cdr(lexicon), i + 1);
    if (key == FALSE_VALUE ? content != FALSE_VALUE
                           : !is_key(key) || (content != FALSE_VALUE && !is_content(content)))
      return false;
    used += key != FALSE_VALUE;
  }
  return length >= 2 && (length & (length - 1)) == 0 && 2 * used < length &&
         car(lexicon) == make_fixnum((int64_t)used);
}

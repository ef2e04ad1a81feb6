/* Channels. There are getters only while there are no items, and putters only while it is full. */
#include "vm/tasks/channel.h"

#include "vm/tasks/spin.h"
#include "vm/tasks/task.h"
#include "vm/tasks/waiter.h"

struct channel {
  gc_word preamble;
  spin_lock lock;
  value count, capacity;
  value first, last; /* pairs of the list of items, or #f */
  value getters, putters;
  value is_closed;
};

static struct channel *acquire(value v) {
  struct channel *const channel = (struct channel *)object_words(v);
  spin_acquire(&channel->lock);
  return channel;
}

value make_channel(enum type type, int64_t count, int64_t capacity) {
  const value v = make_object(type, SLOTS_OF(struct channel), FALSE_VALUE);
  struct channel *const channel = (struct channel *)object_words(v);
  channel->lock = 0;
  channel->count = make_fixnum(count);
  channel->capacity = make_fixnum(capacity);
  return v;
}

static void wake_with(value waiter, value item) {
  gc_store(&as_waiter(waiter)->item, item);
  waiter_wake_claimed(waiter);
}

/* The waiter is in no line now, so its link is free to say where the item came from. */
static void hand_over(struct channel *channel, value waiter, value item) {
  gc_store(&as_waiter(waiter)->next, (value)channel + GC_TAG_OBJECT);
  task_set(as_waiter(waiter)->task, TASK_HOLDS_ITEM, true);
  wake_with(waiter, item);
}

static bool keeps_items(const struct channel *channel) {
  return gc_preamble_type(channel->preamble) == TYPE_CHANNEL;
}

static void append(struct channel *channel, value pair) {
  channel->count += make_fixnum(1);
  if (!keeps_items(channel))
    return;
  gc_store(channel->last == FALSE_VALUE ? &channel->first : &as_pair(channel->last)->cdr, pair);
  gc_store(&channel->last, pair);
}

static value remove_first(struct channel *channel) {
  channel->count -= make_fixnum(1);
  if (!keeps_items(channel))
    return TRUE_VALUE;
  const value pair = channel->first;
  if (pair == channel->last)
    channel->first = channel->last = FALSE_VALUE;
  else
    gc_store(&channel->first, cdr(pair));
  /* An old pair that is dead would otherwise carry all later items through minor collections. */
  as_pair(pair)->cdr = EMPTY_LIST;
  return car(pair);
}

/* Takes the first putter's item, one more than fits, for a getter that is about to come. */
static void admit_putter(struct channel *channel) {
  const value putter =
      channel->count <= channel->capacity ? line_claim_first(&channel->putters) : FALSE_VALUE;
  if (putter != FALSE_VALUE) {
    append(channel, as_waiter(putter)->item);
    wake_with(putter, TRUE_VALUE);
  }
}

static bool can_get(const struct channel *channel) {
  return channel->count > 0 || channel->is_closed == TRUE_VALUE;
}

static value get(struct channel *channel) {
  return channel->count > 0 ? remove_first(channel) : EOF_VALUE;
}

value channel_try_get(value v) {
  struct channel *const channel = acquire(v);
  admit_putter(channel);
  const value item = can_get(channel) ? get(channel) : UNBOUND;
  spin_release(&channel->lock);
  return item;
}

void channel_enlist_getter(value v, value waiter) {
  struct channel *const channel = acquire(v);
  if (!waiter_is_stale(waiter))
    admit_putter(channel);
  if (!can_get(channel))
    line_join(&channel->getters, waiter);
  else if (channel->count > 0 && waiter_claim(waiter))
    hand_over(channel, waiter, remove_first(channel));
  else if (waiter_claim(waiter))
    wake_with(waiter, EOF_VALUE);
  spin_release(&channel->lock);
}

static enum put_result put(struct channel *channel, value pair) {
  if (channel->is_closed == TRUE_VALUE)
    return PUT_CLOSED;
  const value getter = line_claim_first(&channel->getters);
  if (getter != FALSE_VALUE)
    hand_over(channel, getter, keeps_items(channel) ? car(pair) : TRUE_VALUE);
  else if (channel->count < channel->capacity)
    append(channel, pair);
  else
    return PUT_FULL;
  return PUT_DONE;
}

enum put_result channel_try_put(value v, value item) {
  const value pair = has_type(v, TYPE_CHANNEL) ? cons(item, EMPTY_LIST) : FALSE_VALUE;
  struct channel *const channel = acquire(v);
  const enum put_result result = put(channel, pair);
  spin_release(&channel->lock);
  return result;
}

void channel_enlist_putter(value v, value waiter) {
  struct channel *const channel = acquire(v);
  const enum put_result result = put(channel, as_waiter(waiter)->item);
  if (result == PUT_FULL)
    line_join(&channel->putters, waiter);
  else if (waiter_claim(waiter))
    wake_with(waiter, make_boolean(result == PUT_DONE));
  spin_release(&channel->lock);
}

static void prepend(struct channel *channel, value pair) {
  if (channel->count == 0 || !keeps_items(channel)) {
    append(channel, pair);
    return;
  }
  channel->count += make_fixnum(1);
  set_cdr(pair, channel->first);
  gc_store(&channel->first, pair);
}

/* The channel may then hold more than its capacity for a while. */
void channel_take_back(value waiter) {
  const value pair = cons(as_waiter(waiter)->item, EMPTY_LIST);
  struct channel *const channel = acquire(as_waiter(waiter)->next);
  const value getter = line_claim_first(&channel->getters);
  if (getter != FALSE_VALUE)
    hand_over(channel, getter, car(pair));
  else
    prepend(channel, pair);
  spin_release(&channel->lock);
}

static void wake_all(value *line, value item) {
  for (value waiter; (waiter = line_claim_first(line)) != FALSE_VALUE;)
    wake_with(waiter, item);
}

void channel_close(value v) {
  struct channel *const channel = acquire(v);
  channel->is_closed = TRUE_VALUE;
  wake_all(&channel->getters, EOF_VALUE);
  wake_all(&channel->putters, FALSE_VALUE);
  spin_release(&channel->lock);
}

/* Threads change one random graph of objects, and a shadow of it in malloc'ed memory. After each
 * kind of collection the two must agree. Changes are made under a lock; allocation of garbage, and
 * so most collections, go on outside it. An argument sets the first seed. */
#include "tests/unit/heap_kit.h"

enum shape {
  SHAPE_PAIR,
  SHAPE_VECTOR,
  SHAPE_FIXED,
  SHAPE_BYTES,
  SHAPE_QUADS,
  SHAPE_EPHEMERON,
  SHAPE_PLACEHOLDER,
  SHAPE_VALUE_STRUCT, /* the shapes from here on have descriptors */
  SHAPE_POINTER_STRUCT,
  SHAPE_MIXED_STRUCT,
  SHAPE_UNION,
  SHAPE_COUNT
};

enum { RAW = -1, THREADS_MAX = 4, STEPS = 24000, CHECK_PERIOD = 400, STRUCT_WORDS = 5 };

static const int struct_kinds[SHAPE_COUNT][STRUCT_WORDS] = {
    [SHAPE_VALUE_STRUCT] = {GC_FIELD_VALUE, RAW, GC_FIELD_VALUE, GC_FIELD_VALUE, RAW},
    [SHAPE_POINTER_STRUCT] = {RAW, GC_FIELD_POINTER, RAW, GC_FIELD_POINTER, GC_FIELD_POINTER},
    [SHAPE_MIXED_STRUCT] = {GC_FIELD_FUTURE_RAW, GC_FIELD_POINTER, RAW, GC_FIELD_VALUE, RAW},
    [SHAPE_UNION] = {GC_FIELD_MAYBE, RAW, GC_FIELD_POINTER, GC_FIELD_MAYBE, GC_FIELD_VALUE},
};

/* What a slot should hold: a reference to `node`, or else exactly `word`. A maybe field that points
 * into a node has both, and the offset. */
struct content {
  struct node *node;
  gc_word word;
  size_t offset;
};

struct node {
  enum shape shape;
  size_t serial, length;
  uint32_t hash;   /* 0 if it was never asked for */
  size_t visit;    /* the last comparison that met it */
  gc_word address; /* where that one met it; or for ever, if it is fixed */
  struct node *next_unvisited, *next_broken;
  struct content slots[];
};

/* An object and its shadow; or a plain word, with no node. */
struct twin {
  gc_word word;
  struct node *node;
};

struct player {
  struct roots roots;
  struct content shadow[ROOT_COUNT];
  uint64_t random;
};

static pthread_mutex_t graph_mutex = PTHREAD_MUTEX_INITIALIZER;
static const struct gc_descriptor *descriptors[SHAPE_COUNT];
static struct player players[THREADS_MAX];
static size_t thread_count, serials, visits, objects_compared, ephemerons_broken;
static struct node *unvisited, *broken;
static uint64_t seed = 1;

static size_t below(struct player *player, size_t limit) {
  player->random = player->random * 6364136223846793005U + 1442695040888963407U;
  return (player->random >> 33) % limit;
}

static int kind_of(const struct node *node, size_t index) {
  if (node->shape >= SHAPE_VALUE_STRUCT)
    return struct_kinds[node->shape][index % STRUCT_WORDS];
  return node->shape == SHAPE_BYTES || node->shape == SHAPE_QUADS ? RAW : GC_FIELD_VALUE;
}

static gc_word tagged(gc_word address, const struct node *node) {
  return (gc_word)gc_address(address) + (node->shape == SHAPE_PAIR          ? GC_TAG_PAIR
                                         : node->shape == SHAPE_PLACEHOLDER ? GC_TAG_PLACEHOLDER
                                                                            : GC_TAG_OBJECT);
}

static bool is_determined(const struct node *node) {
  return node && node->shape == SHAPE_PLACEHOLDER &&
         (node->slots[0].node || node->slots[0].word != GC_OPEN);
}

/* Reads a slot, looking through determined placeholders, which may or may not have been spliced. */
static struct twin read_slot(gc_word word, struct content content, int kind) {
  if (kind == GC_FIELD_MAYBE || !content.node) {
    CHECK_EQUAL(word, content.word);
    return (struct twin){content.node ? tagged(word - content.offset, content.node) : 0,
                         content.node};
  }
  while (is_determined(content.node))
    content = content.node->slots[0];
  while ((word & 1) && *field(word, 0) != GC_OPEN)
    word = *field(word, 0);
  if (!content.node)
    CHECK_EQUAL(word, content.word);
  else if (kind != GC_FIELD_POINTER)
    CHECK_EQUAL(word, tagged(word, content.node));
  return (struct twin){content.node ? tagged(word, content.node) : 0, content.node};
}

static bool is_broken(struct twin twin) {
  return twin.node->shape == SHAPE_EPHEMERON && *field(twin.word, 0) == GC_BROKEN;
}

static struct twin child(struct twin parent, size_t index) {
  return read_slot(*field(parent.word, index), parent.node->slots[index],
                   kind_of(parent.node, index));
}

/* ---- Comparing; there is no safepoint in it, so nothing moves ---- */

static void meet(struct twin twin) {
  struct node *const node = twin.node;
  if (!node)
    return;
  if (node->visit == visits || node->shape == SHAPE_FIXED)
    CHECK_EQUAL(twin.word, node->address);
  if (node->visit == visits)
    return;
  node->visit = visits;
  node->address = twin.word;
  node->next_unvisited = unvisited;
  unvisited = node;
}

static void compare_node(struct node *node) {
  const struct twin twin = {node->address, node};
  objects_compared++;
  if (node->hash)
    CHECK_EQUAL(gc_identity_hash(twin.word), node->hash);
  if (is_broken(twin)) {
    CHECK_EQUAL(*field(twin.word, 1), GC_BROKEN);
    node->next_broken = broken;
    broken = node;
    return;
  }
  for (size_t i = 0; i < node->length; i++)
    meet(child(twin, i));
}

static void compare(void) {
  visits++;
  for (size_t t = 0; t < thread_count; t++)
    for (size_t i = 0; i < ROOT_COUNT; i++)
      meet(read_slot(players[t].roots.slots[i], players[t].shadow[i], GC_FIELD_VALUE));
  while (unvisited) {
    struct node *const node = unvisited;
    unvisited = node->next_unvisited;
    compare_node(node);
  }
  for (; broken; broken = broken->next_broken, ephemerons_broken++)
    CHECK(broken->slots[0].node && broken->slots[0].node->visit != visits);
  if (check_faults)
    _exit(EXIT_FAILURE);
}

/* ---- Changing the graph ---- */

/* Some reachable object, unless the root chosen is empty. */
static struct twin wander(struct player *player) {
  const struct player *const owner = &players[below(player, thread_count)];
  const size_t index = below(player, ROOT_COUNT);
  struct twin twin = read_slot(owner->roots.slots[index], owner->shadow[index], GC_FIELD_VALUE);
  for (size_t steps = below(player, 12); twin.node && steps > 0 && !is_broken(twin); steps--) {
    const struct twin next = child(twin, below(player, twin.node->length));
    twin = next.node ? next : twin;
  }
  return twin;
}

/* Stores `target` in a way that suits the field, or else a false pointer to it. */
static void write_slot(struct player *player, struct twin holder, size_t index,
                       struct twin target) {
  const int kind = kind_of(holder.node, index);
  const gc_word address = (gc_word)gc_address(target.word);
  const bool is_placeholder = target.node && target.node->shape == SHAPE_PLACEHOLDER;
  struct content content = {target.node, target.word};
  if (!target.node) {
    content.word = number(below(player, 100));
  } else if (kind == RAW || (kind == GC_FIELD_FUTURE_RAW && !is_placeholder)) {
    content = (struct content){NULL, target.word};
  } else if (kind == GC_FIELD_MAYBE) {
    content.offset = below(player, GC_ALIGNMENT);
    content.word = address + content.offset;
    if (is_placeholder) /* any bits at all */
      content = (struct content){NULL, address + below(player, MEGABYTE)};
  } else if (kind == GC_FIELD_POINTER && !is_placeholder && target.node->shape != SHAPE_PAIR) {
    content.word = address + sizeof(gc_word);
  } else if (kind == GC_FIELD_VALUE && below(player, 16) == 0) {
    content = (struct content){NULL, address}; /* a fixnum */
  }
  holder.node->slots[index] = content;
  if (kind == RAW || (kind == GC_FIELD_MAYBE && !content.node))
    *field(holder.word, index) = content.word;
  else if (kind == GC_FIELD_VALUE)
    gc_store(field(holder.word, index), content.word);
  else
    gc_store_field(field(holder.word, index), kind, content.word);
}

static gc_word allocate_raw(enum gc_layout layout, size_t words, size_t unit) {
  const gc_word object = vector(words, 0);
  *gc_address(object) = gc_preamble(layout, TEST_TYPE, words * sizeof(gc_word) / unit);
  return object;
}

static struct twin allocate(enum shape shape, size_t count) {
  const size_t length = shape == SHAPE_PAIR || shape == SHAPE_EPHEMERON ? 2
                        : shape == SHAPE_PLACEHOLDER                    ? 1
                        : shape >= SHAPE_VALUE_STRUCT                   ? count * STRUCT_WORDS
                                                                        : count;
  struct node *const node = calloc(1, sizeof *node + length * sizeof(struct content));
  *node = (struct node){shape, ++serials, length};
  switch (shape) {
  case SHAPE_PAIR: return (struct twin){pair(0, 0), node};
  case SHAPE_VECTOR: return (struct twin){vector(length, 0), node};
  case SHAPE_FIXED: return (struct twin){node->address = fixed_vector(length), node};
  case SHAPE_BYTES: return (struct twin){allocate_raw(GC_LAYOUT_BYTES, length, 1), node};
  case SHAPE_QUADS: return (struct twin){allocate_raw(GC_LAYOUT_QUADS, length, 4), node};
  case SHAPE_EPHEMERON: return (struct twin){ephemeron(0, 0), node};
  case SHAPE_PLACEHOLDER: node->slots[0].word = GC_OPEN; return (struct twin){placeholder(), node};
  default: return (struct twin){structs(descriptors[shape], count), node};
  }
}

static void set_value(struct twin holder, size_t index, struct twin target) {
  holder.node->slots[index] = (struct content){target.node, target.word};
  gc_store(field(holder.word, index), target.word);
}

static struct twin create(struct player *player) {
  const size_t count = below(player, 300) == 0 ? 1 + below(player, 6000)
                       : below(player, 2)      ? 1
                                               : 1 + below(player, 12);
  const struct twin twin = allocate(below(player, SHAPE_COUNT), count);
  if (twin.node->shape == SHAPE_EPHEMERON) {
    const struct twin key = below(player, 2) ? wander(player) : allocate(SHAPE_PAIR, 1);
    if (key.node && key.node->shape != SHAPE_PLACEHOLDER)
      set_value(twin, 0, key);
    write_slot(player, twin, 1, below(player, 2) ? key : wander(player));
  } else if (twin.node->shape != SHAPE_PLACEHOLDER) {
    for (size_t i = 0; i < 4; i++)
      write_slot(player, twin, below(player, twin.node->length), wander(player));
  }
  return twin;
}

static void change(struct player *player) {
  const struct twin target = below(player, 4) ? create(player) : wander(player);
  const struct twin holder = wander(player);
  if (target.node && below(player, 4) == 0)
    target.node->hash = gc_identity_hash(target.word);
  if (!holder.node || holder.node->shape == SHAPE_EPHEMERON || below(player, 50) == 0) {
    const size_t index = below(player, ROOT_COUNT);
    player->roots.slots[index] = target.word;
    player->shadow[index] = (struct content){target.node, target.word};
  } else if (holder.node->shape != SHAPE_PLACEHOLDER) {
    write_slot(player, holder, below(player, holder.node->length), target);
  } else if (target.node != holder.node) { /* both are open, if placeholders: there is no cycle */
    set_value(holder, 0, below(player, 3) ? target : (struct twin){number(holder.node->serial)});
  }
}

/* Deep enough to fill the mark stack, with the rest of the graph hanging from it. Each link has an
 * object at its side, since wandering finds none among the roots of a player that is not playing.
 */
static void grow_spine(struct player *player) {
  struct twin spine = {0};
  for (size_t i = 0; i < 6000; i++) {
    const struct twin side = allocate(SHAPE_PAIR, 1);
    set_value(side, 0, wander(player));
    const struct twin link = allocate(SHAPE_PAIR, 1);
    set_value(link, 0, spine);
    set_value(link, 1, side);
    spine = link;
  }
  player->roots.slots[0] = spine.word;
  player->shadow[0] = (struct content){spine.node, spine.word};
}

static void *play(void *argument) {
  struct player *const player = argument;
  gc_attach();
  gc_local.owner = &player->roots;
  for (size_t step = 1; step <= STEPS / thread_count; step++) {
    for (size_t garbage = below(player, 20); garbage > 0; garbage--)
      vector(below(player, 30), 0);
    const bool checks = step % CHECK_PERIOD == 0;
    if (checks)
      gc_collect(below(player, 2) ? GC_MINOR : GC_FULL + below(player, 2));
    gc_lock(&graph_mutex);
    if (checks)
      compare();
    if (step == STEPS / thread_count / 2) {
      grow_spine(player);
      gc_collect(GC_COMPACT);
      compare();
    }
    change(player);
    pthread_mutex_unlock(&graph_mutex);
  }
  gc_lock(&graph_mutex);
  memset(player, 0, sizeof *player);
  pthread_mutex_unlock(&graph_mutex);
  gc_detach();
  return NULL;
}

static void describe_structs(void) {
  for (size_t shape = SHAPE_VALUE_STRUCT; shape < SHAPE_COUNT; shape++) {
    struct gc_field fields[STRUCT_WORDS];
    size_t count = 0;
    for (uint32_t word = 0; word < STRUCT_WORDS; word++)
      if (struct_kinds[shape][word] != RAW)
        fields[count++] = (struct gc_field){word, struct_kinds[shape][word]};
    descriptors[shape] = gc_describe(TEST_TYPE, STRUCT_WORDS, fields, count);
  }
}

static void graph_matches_shadow(void) {
  pthread_t threads[THREADS_MAX];
  describe_structs();
  for (size_t t = 0; t < thread_count; t++)
    players[t].random = seed * THREADS_MAX + t;
  for (size_t t = 0; t < thread_count; t++)
    CHECK(pthread_create(&threads[t], NULL, play, &players[t]) == 0);
  for (size_t t = 0; t < thread_count; t++)
    join_outside(threads[t]);
  const struct gc_statistics statistics = gc_statistics();
  CHECK(objects_compared > STEPS / 2 && ephemerons_broken > 0);
  CHECK(statistics.placeholders_spliced > 0);
  CHECK(statistics.pointer_reversals > 0);
}

int main(int count, char **arguments) {
  if (count > 1)
    seed = strtoull(arguments[1], NULL, 10);
  for (thread_count = 1; thread_count <= THREADS_MAX; thread_count++, seed++) {
    RUN_WITH_HEAP(graph_matches_shadow, .workers = thread_count, .verify = true);
    RUN_WITH_HEAP(graph_matches_shadow, .workers = thread_count, .stress = 397);
    RUN_WITH_HEAP(graph_matches_shadow, .workers = thread_count, .heap_max = 12 * MEGABYTE);
  }
  thread_count = 2;
  RUN_WITH_HEAP(graph_matches_shadow, .no_generations = true, .verify = true);
  return check_report();
}

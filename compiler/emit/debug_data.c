/* Writes a procedure's places and variable names, in the format that vm/debug.c states. */
#include "compiler/emit/assemble.h"

struct writer {
  struct arena *arena;
  struct pool objects;
  byte_array calls, runs, variables;
  struct word_map call_numbers;
};

static void put(struct writer *writer, byte_array *section, size_t number) {
  put_number(writer->arena, section, number);
}

static void put_object(struct writer *writer, byte_array *section, value object) {
  put(writer, section, (size_t)pool_index(writer->arena, &writer->objects, object));
}

static size_t call_number(struct writer *writer, const struct inlining *inlining) {
  if (!inlining)
    return 0;
  if (!word_map_get(&writer->call_numbers, (uintptr_t)inlining)) {
    put(writer, &writer->calls, call_number(writer, inlining->outer));
    put_object(writer, &writer->calls, inlining->name);
    put_object(writer, &writer->calls, inlining->call.source);
    put(writer, &writer->calls, inlining->call.offset);
    word_map_put(writer->arena, &writer->call_numbers, (uintptr_t)inlining,
                 writer->call_numbers.count + 1);
  }
  return word_map_get(&writer->call_numbers, (uintptr_t)inlining);
}

static bool is_same_place(const struct node *a, const struct node *b) {
  return a->place.source == b->place.source && a->place.offset == b->place.offset &&
         a->inlining == b->inlining;
}

static void write_run(struct writer *writer, size_t distance, const struct inlining *inlining,
                      struct place place) {
  put(writer, &writer->runs, distance);
  put(writer, &writer->runs, call_number(writer, inlining));
  put_object(writer, &writer->runs, place.source);
  put(writer, &writer->runs, place.offset);
}

/* A procedure none of whose instructions has a place, as (lambda (x) x), gets its own. */
static void write_runs(struct writer *writer, const struct assembly *assembly) {
  const struct node *previous = NULL;
  uint32_t start = 0;
  for (size_t i = 0; i < assembly->lines.count; i++) {
    const struct line *const line = &assembly->lines.items[i];
    const struct node *const origin = line->origin;
    if (!line->is_kept || !origin || origin->place.source == FALSE_VALUE ||
        (previous && is_same_place(previous, origin)))
      continue;
    write_run(writer, line->index - start, origin->inlining, origin->place);
    previous = origin;
    start = line->index;
  }
  if (!previous && assembly->place.source != FALSE_VALUE)
    write_run(writer, 0, NULL, assembly->place);
}

static uint32_t index_of_line(const struct assembly *assembly, size_t line) {
  const struct line *const last = &assembly->lines.items[assembly->lines.count - 1];
  return line < assembly->lines.count ? assembly->lines.items[line].index
                                      : last->index + last->is_kept;
}

static void write_variables(struct writer *writer, const struct assembly *assembly) {
  for (size_t i = 0; i < assembly->residences.count; i++) {
    const struct residence *const residence = &assembly->residences.items[i];
    const uint32_t start = index_of_line(assembly, residence->start);
    const uint32_t end = index_of_line(assembly, residence->end);
    if (start == end)
      continue;
    put(writer, &writer->variables, start);
    put(writer, &writer->variables, end - start);
    put_object(writer, &writer->variables, residence->name);
    put(writer, &writer->variables, (size_t)residence->register_index);
  }
}

value make_debug_data(const struct assembly *assembly) {
  struct writer writer = {assembly->arena};
  pool_index(writer.arena, &writer.objects, UNSPECIFIED); /* makes room for the bytes */
  write_runs(&writer, assembly);
  write_variables(&writer, assembly);
  const byte_array *const sections[] = {&writer.calls, &writer.runs, &writer.variables};
  byte_array all = {0};
  for (size_t i = 0; i < COUNT_OF(sections); i++) {
    put(&writer, &all, sections[i]->count);
    for (size_t j = 0; j < sections[i]->count; j++)
      PUSH(writer.arena, all, sections[i]->items[j]);
  }
  writer.objects.values.items[0] = make_bytevector_from(all.count, all.items);
  return pool_vector(&writer.objects);
}

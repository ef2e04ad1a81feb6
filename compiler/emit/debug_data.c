/* Writes a procedure's places and variable names, in the format that vm/debug.c states. */
#include "compiler/emit/assemble.h"

struct section {
  ARRAY_OF(uint8_t) bytes;
};

struct writer {
  struct arena *arena;
  struct pool objects;
  struct section calls, runs, variables;
  struct word_map call_numbers;
};

static void put(struct writer *writer, struct section *section, size_t number) {
  for (; number >= 0x80; number >>= 7)
    PUSH(writer->arena, section->bytes, (uint8_t)(number | 0x80));
  PUSH(writer->arena, section->bytes, (uint8_t)number);
}

static void put_object(struct writer *writer, struct section *section, value object) {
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

static void write_runs(struct writer *writer, const struct assembly *assembly) {
  const struct node *previous = NULL;
  uint32_t start = 0;
  for (size_t i = 0; i < assembly->lines.count; i++) {
    const struct line *const line = &assembly->lines.items[i];
    const struct node *const origin = line->origin;
    if (!line->is_kept || !origin || origin->place.source == FALSE_VALUE ||
        (previous && is_same_place(previous, origin)))
      continue;
    put(writer, &writer->runs, line->index - start);
    put(writer, &writer->runs, call_number(writer, origin->inlining));
    put_object(writer, &writer->runs, origin->place.source);
    put(writer, &writer->runs, origin->place.offset);
    previous = origin;
    start = line->index;
  }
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
  const struct section *const sections[] = {&writer.calls, &writer.runs, &writer.variables};
  struct section all = {0};
  for (size_t i = 0; i < COUNT_OF(sections); i++) {
    put(&writer, &all, sections[i]->bytes.count);
    for (size_t j = 0; j < sections[i]->bytes.count; j++)
      PUSH(writer.arena, all.bytes, sections[i]->bytes.items[j]);
  }
  writer.objects.values.items[0] = make_bytevector_from(all.bytes.count, all.bytes.items);
  return pool_vector(&writer.objects);
}

/* From instructions and native addresses to procedures and lines.
 *
 * A routine is registered when it is linked or first met, and forgotten when it is
 * freed, so an address of unknown worth can be looked up safely. A site's lines are worked out when
 * they are first wanted. All of this outlasts a session, since native code does. */
#include "runtime/source.h"
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/native/native.h"
#include "vm/observe/observer.h"
#include "vm/primitive.h"
#include "vm/report.h"

#include <ctype.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { NAME_BYTES = 200, TEXT_BYTES = 100, NATIVE_GRAIN = 4 };

/* A routine's instructions are consecutive sites. */
struct known_routine {
  const struct routine *routine;
  uint32_t first_site;
};

struct site {
  const struct routine *routine;          /* NULL once it has been freed */
  uint32_t index, line_count, first_line; /* the last is in `site_line_lists` */
};

static TABLE_OF(struct known_routine) routines; /* by address */
static TABLE_OF(struct site) sites;
static TABLE_OF(uint32_t) site_line_lists;
static struct index procedure_index, line_index;
static uint32_t *native_sites; /* one for each NATIVE_GRAIN bytes of code; or NULL */

/* ---- Procedures and lines ---- */

static uint32_t intern_procedure(const char *name, const char *file) {
  uint32_t *const found =
      index_find(&procedure_index, hash_text(hash_text(!file, name), file ? file : ""));
  if (!*found)
    *found = TABLE_ADD(record.procedures,
                       (struct observed_procedure){copy_text(name), file ? copy_text(file) : NULL});
  return *found;
}

static uint32_t intern_line(uint32_t procedure, uint32_t number, const char *text) {
  uint32_t *const found =
      index_find(&line_index, hash_text((uint64_t)procedure << 32 | number, text));
  if (!*found)
    *found = TABLE_ADD(record.lines, (struct observed_line){procedure, number, copy_text(text)});
  return *found;
}

uint32_t line_named(const char *name) { return intern_line(intern_procedure(name, NULL), 0, ""); }

static struct source_place locate(struct debug_place place) {
  const size_t length = object_length(as_source(place.source)->text);
  return source_locate(place.source, place.offset < length ? place.offset : length);
}

/* The start of the line, without its indentation; or from the place, if that lies far along. */
static void excerpt(char text[TEXT_BYTES], struct source_place found) {
  size_t start = 0;
  while (start < found.before && isspace((unsigned char)found.text[start]))
    start++;
  if (found.before - start > TEXT_BYTES / 2)
    start = found.before;
  const size_t length = found.length - start;
  snprintf(text, TEXT_BYTES, "%.*s", (int)(length < TEXT_BYTES ? length : TEXT_BYTES),
           found.text + start);
}

/* Code does not say so, but it defines variables, or starts on the line of an outermost form. */
static bool is_top_level(value code, struct debug_place start) {
  const struct analysis *const analysis = &code_routine(as_code(code))->analysis;
  for (size_t i = 0; i < analysis->count; i++)
    if (analysis->operations[i].opcode == OP_DEFINE)
      return true;
  if (is_procedure(observed_program) && as_closure(observed_program)->code == code)
    return true;
  if (as_code(code)->required != make_fixnum(0) || as_code(code)->free_count != make_fixnum(0) ||
      !is_user_place(start))
    return false;
  const struct source_place found = locate(start);
  return found.length > 0 && found.text[0] == '(';
}

/* A procedure with no name is known by the line where its code starts; or, if it has been inlined,
 * by the line in question. */
static void name_procedure(char name[NAME_BYTES], value code, struct debug_place place,
                           bool is_inlined) {
  struct debug_place places[DEBUG_PLACES_MAX];
  const struct debug_place start = places[debug_places(code, 0, places) - 1];
  if (is_symbol(place.name))
    snprintf(name, NAME_BYTES, "%s", symbol_text(place.name));
  else if (!is_inlined && is_top_level(code, start))
    snprintf(name, NAME_BYTES, "(top level)");
  else
    snprintf(name, NAME_BYTES, "(lambda at line %zu)",
             locate(is_inlined || start.source != place.source ? place : start).line);
}

/* A long name keeps its end. */
static void name_file(char file[NAME_BYTES * UTF8_MAX], value name) {
  const size_t length = is_string(name) ? object_length(name) : 0;
  const size_t kept = length < NAME_BYTES ? length : NAME_BYTES - 1;
  file[utf8_encode((uint8_t *)file, string_chars(name) + length - kept, kept)] = '\0';
}

/* 0 for what users have no name for. */
static uint32_t line_of_place(value code, struct debug_place place, bool is_inlined) {
  if (!is_user_place(place))
    return is_symbol(place.name) && symbol_text(place.name)[0] != '%'
               ? line_named(symbol_text(place.name))
               : 0;
  char name[NAME_BYTES], file[NAME_BYTES * UTF8_MAX], text[TEXT_BYTES];
  const struct source_place found = locate(place);
  name_procedure(name, code, place, is_inlined);
  name_file(file, as_source(place.source)->name);
  excerpt(text, found);
  return intern_line(intern_procedure(name, file), (uint32_t)found.line, text);
}

/* ---- Sites ---- */

void sites_start(void) {
  if (sites.count == 0) {
    TABLE_ADD(sites, (struct site){0});
    TABLE_ADD(site_line_lists, 0);
    TABLE_ADD(record.procedures, (struct observed_procedure){copy_text("(system)")});
    TABLE_ADD(record.lines, (struct observed_line){.text = copy_text("")});
  }
  if (!native_sites && native_space.size > 0 && (observer_detail & OBSERVE_SAMPLES)) {
    void *const memory =
        mmap(NULL, native_space.size / NATIVE_GRAIN * sizeof *native_sites, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    native_sites = memory == MAP_FAILED ? NULL : memory;
  }
  for (size_t i = 0; i < record.lines.count; i++)
    record.lines.items[i].costs = (struct costs){0};
}

/* How many routines start at or before the address. */
static size_t rank_of(uintptr_t address) {
  size_t low = 0, high = routines.count;
  while (low < high) {
    const size_t middle = (low + high) / 2;
    if ((uintptr_t)routines.items[middle].routine <= address)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

uint32_t site_in_routine(uintptr_t address) {
  const size_t rank = rank_of(address);
  if (rank == 0)
    return 0;
  const struct known_routine known = routines.items[rank - 1];
  const uintptr_t offset = address - (uintptr_t)known.routine->instructions;
  const size_t index = offset / sizeof(struct instruction);
  return index < known.routine->analysis.count && offset % sizeof(struct instruction) == 0
             ? known.first_site + (uint32_t)index
             : 0;
}

uint32_t site_of(const struct instruction *pc) {
  const struct routine *const routine = routine_of(pc);
  const uint32_t site = site_in_routine((uintptr_t)pc);
  if (site || !routine->code)
    return site;
  const struct known_routine known = {routine, (uint32_t)sites.count};
  const size_t rank = rank_of((uintptr_t)pc);
  const size_t later = TABLE_ADD(routines, known) - rank;
  memmove(routines.items + rank + 1, routines.items + rank, later * sizeof known);
  routines.items[rank] = known;
  for (uint32_t i = 0; i < routine->analysis.count; i++)
    TABLE_ADD(sites, (struct site){routine, i});
  return known.first_site + pc->index;
}

void observe_routine(const struct routine *routine) {
  if (!observer_enter())
    return;
  site_of(routine->instructions);
  observer_leave();
}

void observe_forget(const struct routine *routine) {
  if (__atomic_load_n(&observer_session, __ATOMIC_RELAXED) == 0)
    return;
  observer_lock();
  const size_t rank = rank_of((uintptr_t)routine);
  if (rank > 0 && routines.items[rank - 1].routine == routine) {
    for (uint32_t i = 0; i < routine->analysis.count; i++)
      sites.items[routines.items[rank - 1].first_site + i].routine = NULL;
    memmove(routines.items + rank - 1, routines.items + rank,
            (routines.count-- - rank) * sizeof *routines.items);
  }
  observer_leave();
}

void observe_native(const uint8_t *address, const struct instruction *pc) {
  if (!observer_enter())
    return;
  const size_t first = ((uintptr_t)address - native_space.start + NATIVE_GRAIN / 2) / NATIVE_GRAIN;
  const uint32_t site = site_of(pc);
  for (size_t i = 0; native_sites && i < OBSERVED_NATIVE_BYTES / NATIVE_GRAIN - 1; i++)
    native_sites[first + i] = site;
  observer_leave();
}

uint32_t site_in_native_code(uintptr_t address) {
  return native_sites ? native_sites[(address - native_space.start) / NATIVE_GRAIN] : 0;
}

bool sites_share_code(uint32_t one, uint32_t other) {
  return one - sites.items[one].index == other - sites.items[other].index;
}

static bool may_call(const struct instruction *pc, const struct code *code) {
  if (pc->opcode != OP_CALL_GLOBAL)
    return pc->opcode == OP_CALL || (pc->opcode == OP_CALL_KNOWN && pc->k.code == code);
  const value callee = __atomic_load_n(&pc->k.cell->content, __ATOMIC_ACQUIRE);
  return is_procedure(callee) && as_closure(callee)->code == code_value(code);
}

bool code_may_call(uint32_t caller, uint32_t callee) {
  const struct routine *const from = sites.items[caller].routine;
  const struct routine *const to = sites.items[callee].routine;
  for (size_t i = 0; from && to && i < from->analysis.count; i++)
    if (may_call(&from->instructions[i], to->code))
      return true;
  return false;
}

/* The line that calls a record's constructor or accessor says more than the one that defines it. */
static bool is_record_operation(const struct site *site) {
  const unsigned opcode = site->routine->analysis.operations[site->index].opcode;
  return opcode == OP_RECORD || opcode == OP_RECORD_REF || opcode == OP_RECORD_SET ||
         opcode == OP_IF_RECORD;
}

static void find_lines(struct site *site) {
  const value code = code_value(site->routine->code);
  struct debug_place places[DEBUG_PLACES_MAX];
  site->first_line = (uint32_t)site_line_lists.count;
  const size_t count = debug_places(code, site->index, places);
  if (is_record_operation(site) && is_symbol(places[0].name))
    places[0].source = FALSE_VALUE;
  for (size_t i = count; i-- > 0;) {
    const uint32_t line = line_of_place(code, places[i], i + 1 < count);
    if (line)
      site->line_count = TABLE_ADD(site_line_lists, line) + 1 - site->first_line;
  }
}

size_t site_lines(uint32_t number, const uint32_t **lines) {
  struct site *const site = &sites.items[number];
  if (!site->first_line && site->routine)
    find_lines(site);
  *lines = site_line_lists.items + site->first_line;
  return site->line_count;
}

uint32_t site_primitive_line(uint32_t number) {
  const struct site site = sites.items[number];
  const struct primitive *const primitive =
      site.routine
          ? operation_primitive(site.routine->code, &site.routine->analysis.operations[site.index])
          : NULL;
  return primitive && primitive->name[0] != '%' ? line_named(primitive->name) : 0;
}

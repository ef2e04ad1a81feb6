/* The search for libraries, included files, and the sources that a .mtc file carries. */
#include "compiler/library/files.h"

#include "compiler/container.h"
#include "runtime/equal.h"
#include "runtime/reader.h"
#include "runtime/source.h"
#include "runtime/text.h"

#include <inttypes.h>
#include <limits.h>
#include <sys/stat.h>

/* An include counts as this many levels of nesting, so that a cycle of them soon ends. */
enum { INCLUDE_DEPTH = 200 };

static struct list_builder folders; /* strings; each is empty or ends in a slash */
static value main_folder;
static value embedded;
static struct list_builder kept; /* empty unless sources are being kept */
static bool builds_image;

void files_start(void) {
  folders = kept = EMPTY_BUILDER;
  embedded = EMPTY_LIST;
  value *const roots[] = {&folders.head, &folders.last, &kept.head,
                          &kept.last,    &main_folder,  &embedded};
  for (size_t i = 0; i < COUNT_OF(roots); i++)
    gc_add_root(roots[i]);
  main_folder = string_from_c("");
}

/* ---- Paths ---- */

static const char *text_of(value string) { return string_to_system(string); }

static value join(const char *start, const char *end) {
  char path[PATH_MAX];
  if (snprintf(path, sizeof path, "%s%s", start, end) >= (int)sizeof path)
    fail_as(ERROR_FILE, LIST(string_from_c(end)), "a path is too long:");
  return string_from_c(path);
}

static value folder_of(value source) {
  const char *const name = text_of(as_source(source)->name);
  const char *const slash = strrchr(name, '/');
  return string_from_utf8(name, slash ? (size_t)(slash + 1 - name) : 0);
}

static bool is_file(const char *path) {
  struct stat status;
  return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

void add_library_folder(const char *folder) {
  const size_t length = strlen(folder);
  builder_add(&folders, join(folder, length == 0 || folder[length - 1] == '/' ? "" : "/"));
}

void set_main_source(value source) { main_folder = folder_of(source); }

/* ---- Kept and embedded sources ---- */

void keep_sources(value main_source) {
  kept = EMPTY_BUILDER;
  builder_add(&kept, cons(string_from_c(""), main_source));
}

value kept_sources(void) { return kept.head; }
void embed_sources(value sources) { embedded = sources; }
void begin_image(void) { builds_image = true; }
bool is_building_image(void) { return builds_image; }

static value source_in(value sources, value key) {
  for (; sources != EMPTY_LIST; sources = cdr(sources))
    if (equal(car(car(sources)), key))
      return cdr(car(sources));
  return FALSE_VALUE;
}

static value known_source(value key) {
  const value source = source_in(embedded, key);
  return source != FALSE_VALUE ? source : source_in(kept.head, key);
}

static value source_at(value path, value key) {
  if (builds_image || !is_file(text_of(path)))
    return FALSE_VALUE;
  const value source = source_load(text_of(path));
  if (kept.head != EMPTY_LIST)
    builder_add(&kept, cons(key, source));
  return source;
}

/* ---- Libraries ---- */

static const char *const library_endings[] = {".sld", ".mt"};

static value part_text(value part) {
  if (is_symbol(part))
    return string_from_utf8(symbol_text(part), symbol_length(part));
  char number[24];
  snprintf(number, sizeof number, "%" PRId64, fixnum_value(part));
  return string_from_c(number);
}

static value library_path(value name, const char *ending) {
  value path = string_from_c("");
  for (; name != EMPTY_LIST; name = cdr(name)) {
    path = join(text_of(path), text_of(part_text(car(name))));
    path = join(text_of(path), cdr(name) == EMPTY_LIST ? ending : "/");
  }
  return path;
}

/* Last comes the folder of the file that the imports started from, which `load` may have read. */
static value search_folders(const struct expander *x) {
  struct list_builder all = EMPTY_BUILDER;
  for (value rest = folders.head; rest != EMPTY_LIST; rest = cdr(rest))
    builder_add(&all, car(rest));
  builder_add(&all, main_folder);
  while (x && x->importer)
    x = x->importer;
  const value source = x ? x->at.place.source : FALSE_VALUE;
  if (source != FALSE_VALUE && !equal(folder_of(source), main_folder))
    builder_add(&all, folder_of(source));
  return all.head;
}

value find_library_source(const struct expander *x, value name) {
  value source = FALSE_VALUE;
  for (size_t i = 0; source == FALSE_VALUE && i < COUNT_OF(library_endings); i++)
    source = known_source(library_path(name, library_endings[i]));
  for (value rest = search_folders(x); rest != EMPTY_LIST; rest = cdr(rest))
    for (size_t i = 0; source == FALSE_VALUE && i < COUNT_OF(library_endings); i++) {
      const value key = library_path(name, library_endings[i]);
      source = source_at(join(text_of(car(rest)), text_of(key)), key);
    }
  return source;
}

void fail_library_missing(const struct expander *x, value name_form) {
  const value name = strip_syntax(name_form);
  struct list_builder places = EMPTY_BUILDER;
  for (value rest = search_folders(x); rest != EMPTY_LIST; rest = cdr(rest))
    builder_add(&places, object_length(car(rest)) > 0 ? car(rest) : string_from_c("./"));
  const struct place place = form_place(name_form, x->at.place);
  fail_at(ERROR_SYNTAX, place.source, place.offset, places.head,
          "import: library %s not found: it is not built in, and there is no %s or %s in",
          symbol_text(library_key(name)), text_of(library_path(name, library_endings[0])),
          text_of(library_path(name, library_endings[1])));
}

/* ---- Reading ---- */

static void add_forms(struct list_builder *forms, value source, bool fold_case) {
  struct source_reader reader = {.source = source, .fold_case = fold_case};
  for (value form = read_syntax(&reader); form != EOF_VALUE; form = read_syntax(&reader))
    builder_add(forms, form);
}

value read_forms(value source, bool fold_case) {
  struct list_builder forms = EMPTY_BUILDER;
  add_forms(&forms, source, fold_case);
  return forms.head;
}

static value included_source(const struct expander *x, value name) {
  if (!is_string(unwrap(name)))
    fail_syntax(x, name, "include: expected a file name as a string, but found");
  const char *const text = text_of(unwrap(name));
  const value includer = form_place(name, x->at.place).source;
  const value path =
      join(text[0] == '/' || includer == FALSE_VALUE ? "" : text_of(folder_of(includer)), text);
  value source = known_source(path);
  if (source == FALSE_VALUE)
    source = source_at(path, path);
  if (source == FALSE_VALUE) {
    const struct place place = form_place(name, x->at.place);
    fail_at(ERROR_FILE, place.source, place.offset, LIST(path), "include: there is no file");
  }
  return source;
}

value include_files(struct expander *x, value names, bool fold_case) {
  x->at.depth += INCLUDE_DEPTH;
  struct list_builder forms = EMPTY_BUILDER;
  while (!is_empty(names))
    add_forms(&forms, included_source(x, take(&names)), fold_case);
  return forms.head;
}

value load_source(const char *path) {
  const char *const beside = text_of(join(text_of(main_folder), path));
  if (path[0] != '/' && !is_file(path) && is_file(beside))
    path = beside;
  const value bytes = read_whole_file(path);
  if (!container_is_meant(path, object_bytes(bytes), object_length(bytes)))
    return source_from_bytes(path, (const char *)object_bytes(bytes), object_length(bytes));
  const value sources = container_unpack(path, object_bytes(bytes), object_length(bytes)).sources;
  for (value rest = cdr(sources); rest != EMPTY_LIST; rest = cdr(rest))
    if (source_in(embedded, car(car(rest))) == FALSE_VALUE)
      embedded = cons(car(rest), embedded);
  return cdr(car(sources));
}

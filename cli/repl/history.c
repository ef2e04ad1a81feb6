/* Reading, trimming and extending the history file. */
#include "cli/repl/history.h"

#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ENTRIES_KEPT = 1000 };

static bool find_path(char path[PATH_MAX]) {
  const char *const state = getenv("XDG_STATE_HOME");
  const char *const home = getenv("HOME");
  if (state != NULL && state[0] == '/')
    return snprintf(path, PATH_MAX, "%s/mult/history", state) < PATH_MAX;
  return home != NULL && snprintf(path, PATH_MAX, "%s/.local/state/mult/history", home) < PATH_MAX;
}

static void make_folders(char *path) {
  for (char *slash = path; (slash = strchr(slash + 1, '/')) != NULL;) {
    *slash = '\0';
    mkdir(path, 0700);
    *slash = '/';
  }
}

static void append(FILE *file, const char *entry) {
  for (; *entry != '\0'; entry++)
    fputc(*entry == '\n' ? '\r' : *entry, file);
  fputc('\n', file);
}

/* `entries` is a ring, which is full. */
static void rewrite(const char *path, char *const entries[ENTRIES_KEPT], size_t count) {
  char temporary[PATH_MAX + 8];
  snprintf(temporary, sizeof temporary, "%s.XXXXXX", path);
  FILE *const file = fdopen(mkostemp(temporary, O_CLOEXEC), "w");
  if (file == NULL)
    return;
  for (size_t i = 0; i < ENTRIES_KEPT; i++)
    append(file, entries[(count + i) % ENTRIES_KEPT]);
  const bool failed = ferror(file);
  if (fclose(file) != 0 || failed || rename(temporary, path) != 0)
    unlink(temporary);
}

static char *read_entry(FILE *file) {
  char *entry = NULL;
  size_t capacity = 0;
  if (getline(&entry, &capacity, file) < 0) {
    free(entry);
    return NULL;
  }
  entry[strcspn(entry, "\n")] = '\0';
  for (char *end = entry; (end = strchr(end, '\r')) != NULL;)
    *end = '\n';
  return entry;
}

void history_load(void (*add)(const char *entry)) {
  char path[PATH_MAX];
  FILE *const file = find_path(path) ? fopen(path, "re") : NULL;
  if (file == NULL)
    return;
  char *entries[ENTRIES_KEPT] = {0};
  size_t count = 0;
  for (char *entry; (entry = read_entry(file)) != NULL; count++) {
    free(entries[count % ENTRIES_KEPT]);
    entries[count % ENTRIES_KEPT] = entry;
  }
  fclose(file);

  if (count > 2 * ENTRIES_KEPT)
    rewrite(path, entries, count);
  for (size_t i = count > ENTRIES_KEPT ? count - ENTRIES_KEPT : 0; i < count; i++) {
    add(entries[i % ENTRIES_KEPT]);
    free(entries[i % ENTRIES_KEPT]);
  }
}

void history_save(const char *entry) {
  char path[PATH_MAX];
  if (!find_path(path))
    return;
  make_folders(path);
  FILE *const file = fdopen(open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600), "a");
  if (file != NULL) {
    append(file, entry);
    fclose(file);
  }
}

/* Asking the system for its limits. A process's control groups are listed one to a line:
 *
 *   0::/a/b               version 2; the limit is in MOUNT/a/b/memory.max
 *   7:cpu,memory:/a/b     version 1; it is in MOUNT/memory/a/b/memory.limit_in_bytes
 */
#include "runtime/gc/machine.h"

#include "runtime/gc/system.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

unsigned gc_processor_count(void) {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    return CPU_COUNT(&allowed);
  const long online = sysconf(_SC_NPROCESSORS_ONLN);
  return online > 0 ? online : 1;
}

size_t gc_address_limit(void) {
  struct rlimit space, data;
  if (getrlimit(RLIMIT_AS, &space) != 0 || getrlimit(RLIMIT_DATA, &data) != 0)
    return SIZE_MAX;
  return gc_min(space.rlim_cur, data.rlim_cur);
}

struct hierarchy {
  const char *mount, *folder, *limit_file;
};

static size_t read_limit(struct hierarchy hierarchy, const char *group) {
  char path[PATH_MAX], text[32];
  if (snprintf(path, sizeof path, "%s%s%s/%s", hierarchy.mount, hierarchy.folder, group,
               hierarchy.limit_file) >= (int)sizeof path)
    return SIZE_MAX;
  FILE *const file = fopen(path, "re");
  if (!file)
    return SIZE_MAX;
  const size_t limit = fgets(text, sizeof text, file) ? strtoull(text, NULL, 10) : 0;
  fclose(file);
  return limit > 0 ? limit : SIZE_MAX; /* the text may be "max" */
}

/* Cuts `group` down as it climbs. A container may see only its own group, at the top. */
static size_t inherited_limit(struct hierarchy hierarchy, char *group) {
  size_t limit = read_limit(hierarchy, group);
  for (char *slash; (slash = strrchr(group, '/'));) {
    *slash = '\0';
    limit = gc_min(limit, read_limit(hierarchy, group));
  }
  return limit;
}

static size_t limit_of_line(char *line, const char *mount) {
  char *group = line;
  strsep(&group, ":");
  char *controllers = strsep(&group, ":");
  if (!group)
    return SIZE_MAX;
  group[strcspn(group, "\n")] = '\0';
  if (*controllers == '\0')
    return inherited_limit((struct hierarchy){mount, "", "memory.max"}, group);
  while (controllers)
    if (strcmp(strsep(&controllers, ","), "memory") == 0)
      return inherited_limit((struct hierarchy){mount, "/memory", "memory.limit_in_bytes"}, group);
  return SIZE_MAX;
}

size_t gc_group_memory_limit(const char *membership, const char *mount) {
  FILE *const file = fopen(membership, "re");
  if (!file)
    return SIZE_MAX;
  size_t limit = SIZE_MAX;
  for (char line[PATH_MAX]; fgets(line, sizeof line, file);)
    limit = gc_min(limit, limit_of_line(line, mount));
  fclose(file);
  return limit;
}

size_t gc_memory_limit(void) {
  return gc_min((size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE),
                gc_group_memory_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
}

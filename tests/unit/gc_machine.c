/* The memory limit of control groups, read from files made here, under the current folder. */
#include "runtime/gc/machine.h"
#include "tests/unit/check.h"

#include <limits.h>
#include <sys/stat.h>

static void put(const char *path, const char *text) {
  char folder[PATH_MAX];
  for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
    snprintf(folder, sizeof folder, "%.*s", (int)(slash - path), path);
    mkdir(folder, 0777);
  }
  FILE *const file = fopen(path, "w");
  if (CHECK(file != NULL))
    CHECK(fputs(text, file) >= 0 && fclose(file) == 0);
}

static size_t limit(const char *mount, const char *membership) {
  put("membership", membership);
  return gc_group_memory_limit("membership", mount);
}

static void version_2_takes_the_least_of_the_ancestors(void) {
  put("two/a/memory.max", "6000000000\n");
  put("two/a/free/memory.max", "max\n");
  put("two/a/free/less/memory.max", "5000\n");
  put("two/a/more/memory.max", "7000000000\n");
  put("two/a/odd: name/memory.max", "4000\n");
  put("two/b/memory.max", "max\n");
  CHECK_EQUAL(limit("two", "0::/a\n"), 6000000000);
  CHECK_EQUAL(limit("two", "0::/a/free\n"), 6000000000);
  CHECK_EQUAL(limit("two", "0::/a/more\n"), 6000000000);
  CHECK_EQUAL(limit("two", "0::/a/free/less"), 5000);
  CHECK_EQUAL(limit("two", "0::/a/odd: name\n"), 4000);
  CHECK_EQUAL(limit("two", "0::/b\n"), SIZE_MAX);
  CHECK_EQUAL(limit("two", "0::/\n"), SIZE_MAX);
}

static void version_1_follows_the_memory_controller(void) {
  put("one/memory/memory.limit_in_bytes", "9223372036854771712\n");
  put("one/memory/a/memory.limit_in_bytes", "8000\n");
  put("one/memory/a/b/memory.limit_in_bytes", "9223372036854771712\n");
  put("one/memory/c/memory.limit_in_bytes", "3000\n");
  CHECK_EQUAL(limit("one", "9:cpu,cpuacct:/c\n7:memory:/a/b\n1:name=systemd:/c\n0::/c\n"), 8000);
  CHECK_EQUAL(limit("one", "7:cpu,memory,pids:/c\n"), 3000);
  CHECK_EQUAL(limit("one", "7:name=memory:/c\n6:cpu:/c/:memory:\n"), SIZE_MAX);
  CHECK_EQUAL(limit("one", "7:memory:/\n"), 9223372036854771712U);
}

static void container_sees_its_group_at_the_top(void) {
  put("inside/memory.max", "2000\n");
  put("inside/memory/memory.limit_in_bytes", "1000\n");
  CHECK_EQUAL(limit("inside", "0::/\n"), 2000);
  CHECK_EQUAL(limit("inside", "0::/docker/f00d\n"), 2000);
  CHECK_EQUAL(limit("inside", "4:memory:/docker/f00d\n"), 1000);
}

static void what_cannot_be_read_is_no_limit(void) {
  put("bad/empty/memory.max", "");
  put("bad/words/memory.max", "plenty\n");
  put("bad/huge/memory.max", "99999999999999999999999999\n");
  CHECK_EQUAL(limit("bad", "0::/empty\n0::/words\n0::/huge\n0::/absent\n"), SIZE_MAX);
  CHECK_EQUAL(limit("bad", "\nnonsense\n1:memory\n::\n"), SIZE_MAX);
  CHECK_EQUAL(gc_group_memory_limit("absent", "bad"), SIZE_MAX);
}

int main(void) {
  RUN(version_2_takes_the_least_of_the_ancestors);
  RUN(version_1_follows_the_memory_controller);
  RUN(container_sees_its_group_at_the_top);
  RUN(what_cannot_be_read_is_no_limit);
  return check_report();
}

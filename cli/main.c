/* The `mult` command: starting the system, choosing the command, and ending the process. */
#include "cli/commands.h"
#include "cli/executable.h"
#include "cli/messages.h"
#include "cli/report/report.h"
#include "cli/signals.h"
#include "cli/statistics.h"
#include "compiler/container.h"
#include "runtime/port.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

/* The compiler recurses over code, so its thread has a large stack. */
enum { C_STACK_BYTES = 64 << 20, C_STACK_BYTES_MIN = 1 << 20 };

static struct options options;
static struct snapshot at_start;

/* ---- Ending ---- */

static _Noreturn void give_up(const char *action, const char *object) {
  fprintf(stderr, "mult: error: cannot %s %s: %s\n", action, object, strerror(errno));
  exit(STATUS_ERROR);
}

/* Returns false if some output was lost. */
static bool flush_stream(FILE *stream, const char *name) {
  if ((fflush(stream) == 0 && !ferror(stream)) || errno == EPIPE)
    return true;
  fprintf(stderr, "mult: error: cannot write to %s: %s\n", name, strerror(errno));
  return false;
}

/* Other workers may still be running, so this takes nothing apart. */
static _Noreturn void end_process(int status) {
  bool whole = flush_stream(stdout, "standard output");
  if (options.vm.gc.log != NULL)
    whole &= flush_stream(options.vm.gc.log, "the log of collections");
  if (options.statistics)
    print_statistics(stderr, &at_start);
  whole &= reports_finish();
  fflush(NULL);
  signals_obey();
  _exit(status == STATUS_SUCCESS && !whole ? STATUS_ERROR : status);
}

/* ---- Starting ---- */

static void open_gc_log(void) {
  const char *const path = options.gc_log;
  if (path == NULL)
    return;
  options.vm.gc.log = *path == '\0' ? stderr : fopen(path, "we");
  if (options.vm.gc.log == NULL)
    give_up("write", path);
  options.vm.gc.log_as_json = fnmatch("*.jsonl", path, 0) == 0;
}

static void add_library_paths(void) {
  for (size_t i = 0; i < options.library_paths.count; i++)
    compiler_add_library_path(options.library_paths.items[i]);
  static char *folders;
  const char *const variable = getenv("MULT_PATH");
  char *rest = folders = variable != NULL ? strdup(variable) : NULL;
  for (const char *folder; (folder = strsep(&rest, ":")) != NULL;)
    if (*folder != '\0')
      compiler_add_library_path(folder);
}

static void start_compiler(void) {
  const size_t bytes = options.command == COMMAND_MAKE_IMAGE ? 0 : image_end - image_start;
  compiler_start(bytes > 0 ? image_start : NULL, bytes);
  if (options.command != COMMAND_MAKE_IMAGE)
    add_library_paths();
  if (options.skips_optimiser)
    compiler_skip_optimiser();
  if (options.dump != NULL)
    compiler_dump(options.dump, stderr);
}

static enum exit_status dispatch(void) {
  switch (options.command) {
  case COMMAND_RUN: return run_file(options.arguments.items[0]);
  case COMMAND_RUN_ATTACHED: return run_attached();
  case COMMAND_EVALUATE: return run_forms(options.forms);
  case COMMAND_COMPILE: return compile_file(&options);
  case COMMAND_DISASSEMBLE: return disassemble_file(options.arguments.items[0]);
  case COMMAND_MAKE_IMAGE: return make_image(options.arguments.items[0], options.output);
  default: return run_repl();
  }
}

static enum exit_status run_command(void) {
  struct catcher catcher;
  if (CATCH(&catcher)) {
    show_escape(&catcher);
    return STATUS_ERROR;
  }
  start_compiler();
  const enum exit_status status = dispatch();
  catcher_remove(&catcher);
  return status;
}

static void *run_system(void *unused) {
  open_gc_log();
  if (!vm_start(&options.vm))
    give_up("reserve", "memory for the heap");
  if (options.statistics)
    at_start = snapshot_take();
  if (!reports_start(&options))
    exit(STATUS_ERROR);
  process_exit_hook = end_process;
  set_command_line((int)options.arguments.count, options.arguments.items);
  const enum exit_status status = run_command();
  end_process(ports_flush_all() ? status : STATUS_ERROR);
}

/* A file that the program opens must not take the place of a standard one that is closed. Opened
 * the wrong way round, these fail when they are used. */
static void reserve_standard_descriptors(void) {
  for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
    if (fcntl(descriptor, F_GETFD) < 0)
      open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

/* Under `ulimit -v`, most of the address space is left to the heap. */
static size_t choose_stack_size(void) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return C_STACK_BYTES;
#ifdef M_ARENA_MAX
  mallopt(M_ARENA_MAX, 1); /* each thread's own arena would take 64 MB of it */
#endif
  size_t bytes = C_STACK_BYTES;
  while (bytes > C_STACK_BYTES_MIN && bytes > limit.rlim_cur / 8)
    bytes /= 2;
  return bytes;
}

static bool start_thread(pthread_t *thread) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  int problem = ENOMEM;
  for (size_t bytes = choose_stack_size(); problem != 0 && bytes >= C_STACK_BYTES_MIN; bytes /= 2) {
    pthread_attr_setstacksize(&attributes, bytes);
    problem = pthread_create(thread, &attributes, run_system, NULL);
  }
  pthread_attr_destroy(&attributes);
  return problem == 0;
}

int main(int count, char **words) {
  static char error_buffer[BUFSIZ];
  setvbuf(stderr, error_buffer, _IOLBF, sizeof error_buffer);
  reserve_standard_descriptors();
  if (executable_has_program())
    options_for_executable(&options, words);
  else
    options_parse(&options, words);

  /* Both become errors of the write that caused them. */
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
  /* If it were inherited as ignored, the system would discard the statuses of subprocesses. */
  signal(SIGCHLD, SIG_DFL);

  pthread_t thread;
  if (start_thread(&thread)) {
    signals_block(NULL);
    pthread_join(thread, NULL);
  }
  run_system(NULL); /* no thread could be made, so this one's stack must do */
}

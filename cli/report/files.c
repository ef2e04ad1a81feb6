/* The files of --report, --trace and --folded. They are opened before the program runs, so that a
 * long run is not wasted on a bad path, and emptied only when there is something to put in them. */
#include "cli/report/report.h"
#include "cli/signals.h"
#include "vm/tasks/scheduler.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <sys/stat.h>
#include <unistd.h>

static struct output {
  const char *path;
  report_writer *write;
  unsigned detail;
  FILE *file;
} outputs[4];

static const char *title;
static bool is_started;
static sem_t rescue_bell;

static bool complain(const char *path, const char *cause) {
  fprintf(stderr, "mult: error: cannot write %s: %s\n", path, cause);
  return false;
}

/* ---- Writing ---- */

static bool write_output(const struct output *output, const struct record *record) {
  struct stat status;
  const int descriptor = fileno(output->file);
  if (descriptor > STDERR_FILENO && fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode) &&
      ftruncate(descriptor, 0) != 0)
    return complain(output->path, strerror(errno));
  output->write(output->file, record, title);
  return (fflush(output->file) == 0 && !ferror(output->file)) ||
         complain(output->path, strerror(errno));
}

/* Several tasks may be ending the process. The first writes, and the others wait for it. */
static bool write_outputs(void) {
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  static bool is_written, is_whole = true;
  pthread_mutex_lock(&lock);
  const struct record *const record = observer_stop();
  for (size_t i = 0; !is_written && i < COUNT_OF(outputs); i++)
    if (outputs[i].file != NULL)
      is_whole &= write_output(&outputs[i], record);
  is_written = true;
  pthread_mutex_unlock(&lock);
  return is_whole;
}

bool reports_finish(void) {
  if (!is_started)
    return true;
  observer_take_census();
  return write_outputs();
}

/* A program that is stuck in C does not stop for Ctrl-C, so this thread writes in its place. */
static void *rescue(void *unused) {
  while (sem_wait(&rescue_bell) != 0) {
  }
  write_outputs();
  kill(getpid(), SIGALRM);
  return NULL;
}

static void ring_for_rescue(void) { sem_post(&rescue_bell); }

/* ---- Opening ---- */

static bool is_same_file(const struct stat *one, const struct stat *other) {
  return one->st_dev == other->st_dev && one->st_ino == other->st_ino;
}

/* As with /dev/stdout: what the program has written there must stay. */
static bool names_stream(const char *path, FILE *stream) {
  struct stat named, open;
  return stat(path, &named) == 0 && S_ISREG(named.st_mode) && fstat(fileno(stream), &open) == 0 &&
         is_same_file(&named, &open);
}

/* As in `mult --report queens.mt`. */
static bool is_program(const char *path, const struct options *options) {
  struct stat output, program;
  return stat(path, &output) == 0 && S_ISREG(output.st_mode) &&
         (fnmatch("*.@(mt|mtc|scm|sld|ss)", path, FNM_EXTMATCH) == 0 ||
          (options->command == COMMAND_RUN && stat(options->arguments.items[0], &program) == 0 &&
           is_same_file(&output, &program)));
}

static bool open_output(struct output *output, const struct options *options) {
  if (is_program(output->path, options))
    return complain(output->path, "it holds a program");
  output->file = names_stream(output->path, stdout)   ? stdout
                 : names_stream(output->path, stderr) ? stderr
                                                      : NULL;
  if (output->file != NULL)
    return true;
  const int descriptor = open(output->path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  output->file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
  return output->file != NULL || complain(output->path, strerror(errno));
}

bool reports_start(const struct options *options) {
  enum { RESCUE_STACK_BYTES = 1 << 20 };
  outputs[0] = (struct output){options->report, write_page, OBSERVE_SAMPLES};
  outputs[1] = (struct output){options->trace, write_chrome_trace, OBSERVE_FINELY};
  outputs[2] = (struct output){options->folded, write_folded_stacks, OBSERVE_SAMPLES};
  if (options->profiles)
    outputs[3] = (struct output){"standard error", write_profile, OBSERVE_SAMPLES, stderr};
  unsigned detail = 0;
  for (struct output *output = outputs; output < outputs + COUNT_OF(outputs); output++) {
    if (output->path != NULL && output->file == NULL && !open_output(output, options))
      return false;
    detail |= output->path != NULL ? output->detail : 0;
  }
  if (detail == 0)
    return true;
  title = options->command == COMMAND_EVALUATE ? "-e" : options->arguments.items[0];
  sem_init(&rescue_bell, 0, 0);
  if (scheduler_start_thread(rescue, NULL, RESCUE_STACK_BYTES) == 0)
    signals_last_resort = ring_for_rescue;
  is_started = observer_start(options->report != NULL ? detail & ~OBSERVE_FINELY : detail);
  return true;
}

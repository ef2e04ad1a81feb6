/* Pipes and child processes, for (mult os). No shell is ever involved. */
#include "runtime/descriptor.h"
#include "runtime/port_state.h"
#include "runtime/text.h"
#include "vm/primitive.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STREAM_COUNT = 3 };

static void close_all(void *context) {
  const int *const descriptors = context;
  for (int i = 0; i < STREAM_COUNT; i++)
    if (descriptors[i] >= 0)
      close(descriptors[i]);
}

static value port_taking(int *descriptor, enum port_ability abilities) {
  const int taken = *descriptor;
  *descriptor = -1;
  return make_descriptor_port(taken, abilities, "a pipe");
}

/* Its ends block, as a child that is given one will expect. */
static value make_pipe(const value *args, size_t count) {
  int ends[STREAM_COUNT] = {-1, -1, -1};
  for (int attempts = 0; pipe2(ends, O_CLOEXEC) != 0;)
    if (!descriptor_shortage_eased(&attempts))
      fail_system(errno, "make", "a pipe");
  struct cleanup cleanup;
  cleanup_push(&cleanup, close_all, ends);
  const value input = port_taking(&ends[0], CAN_READ);
  const value output = port_taking(&ends[1], CAN_WRITE);
  cleanup_pop(&cleanup);
  return cons(input, output);
}

/* Like argv. The pointers and their texts share one bytevector, which the result pins. */
static char **pack_strings(value vector) {
  const size_t count = object_length(expect_vector(vector));
  const value texts = make_vector(count, FALSE_VALUE);
  size_t size = (count + 1) * sizeof(char *);
  for (size_t i = 0; i < count; i++) {
    const char *const text = string_to_system(expect_string(object_ref(resolve(vector), i)));
    object_set(texts, i, make_bytevector_from(strlen(text) + 1, (const uint8_t *)text));
    size += object_length(object_ref(texts, i));
  }
  char **const pointers = (char **)object_slots(make_raw_object(TYPE_BYTEVECTOR, size));
  char *out = (char *)(pointers + count + 1);
  for (size_t i = 0; i < count; i++) {
    pointers[i] = out;
    out = mempcpy(out, object_bytes(object_ref(texts, i)), object_length(object_ref(texts, i)));
  }
  pointers[count] = NULL;
  return pointers;
}

/* A copy above the standard three, so that setting up one stream cannot replace another's source.
 */
static int copy_descriptor(value v) {
  const value port = expect_port(v);
  struct cleanup cleanup;
  const int descriptor = port_hold_descriptor(port, &cleanup);
  if (descriptor < 0)
    fail_type("an open port on a file or pipe", port);
  int copy;
  for (int attempts = 0; (copy = fcntl(descriptor, F_DUPFD_CLOEXEC, STREAM_COUNT)) < 0;)
    if (!descriptor_shortage_eased(&attempts))
      fail_system(errno, "share", port_name(as_port(port)));
  cleanup_pop(&cleanup);
  return copy;
}

struct launch {
  char **arguments, **environment;
  const char *directory; /* or NULL */
  int streams[STREAM_COUNT];
};

/* This and the next return 0 or the cause of a failure. The child gets back the signals that this
 * process ignores or blocks for its own ends. */
static int spawn_with(pid_t *child, const struct launch *launch,
                      const posix_spawn_file_actions_t *actions) {
  posix_spawnattr_t attributes;
  int error_number = posix_spawnattr_init(&attributes);
  if (error_number != 0)
    return error_number;
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigaddset(&signals, SIGPIPE);
  sigaddset(&signals, SIGXFSZ);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  error_number = posix_spawnp(child, launch->arguments[0], actions, &attributes, launch->arguments,
                              launch->environment);
  posix_spawnattr_destroy(&attributes);
  return error_number;
}

static int start_child(pid_t *child, const struct launch *launch) {
  posix_spawn_file_actions_t actions;
  int error_number = posix_spawn_file_actions_init(&actions);
  if (error_number != 0)
    return error_number;
  for (int i = 0; i < STREAM_COUNT && error_number == 0; i++)
    if (launch->streams[i] >= 0)
      error_number = posix_spawn_file_actions_adddup2(&actions, launch->streams[i], i);
  if (launch->directory && error_number == 0)
    error_number = posix_spawn_file_actions_addchdir_np(&actions, launch->directory);
  if (error_number == 0)
    error_number = spawn_with(child, launch, &actions);
  posix_spawn_file_actions_destroy(&actions);
  return error_number;
}

static value spawn(const value *args, size_t count) {
  struct launch launch = {pack_strings(args[0]), environ, NULL, {-1, -1, -1}};
  if (!launch.arguments[0])
    fail_type("a program and its arguments", touch(args[0]));
  if (touch(args[1]) != FALSE_VALUE)
    launch.environment = pack_strings(args[1]);
  if (touch(args[2]) != FALSE_VALUE) {
    launch.directory = string_to_system(expect_string(args[2]));
    if (access(launch.directory, X_OK) != 0)
      fail_system(errno, "change to", launch.directory);
  }
  struct cleanup cleanup;
  cleanup_push(&cleanup, close_all, launch.streams);
  for (int i = 0; i < STREAM_COUNT; i++)
    if (touch(args[3 + i]) != FALSE_VALUE)
      launch.streams[i] = copy_descriptor(args[3 + i]);
  pid_t child = 0;
  gc_leave();
  const int error_number = start_child(&child, &launch);
  gc_enter();
  cleanup_pop(&cleanup);
  if (error_number != 0)
    fail_system(error_number, "run", launch.arguments[0]);
  return make_fixnum(child);
}

/* Zero and below stand for groups of processes. */
static pid_t expect_process_id(value v) {
  const int64_t id = expect_fixnum(v);
  if (id <= 0 || id > INT_MAX)
    fail_type("the number of a process", touch(v));
  return (pid_t)id;
}

static value reap_child(const value *args, size_t count) {
  int status = 0;
  const pid_t found = waitpid(expect_process_id(args[0]), &status, WNOHANG);
  if (found < 0)
    fail_system(errno, "wait for", "the process");
  if (found == 0)
    return FALSE_VALUE;
  return make_fixnum(WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status));
}

static value signal_child(const value *args, size_t count) {
  const pid_t child = expect_process_id(args[0]);
  const int number = (int)expect_index(args[1], NSIG);
  siginfo_t information;
  const bool is_ours = waitid(P_PID, (id_t)child, &information, WEXITED | WNOHANG | WNOWAIT) == 0;
  if (!is_ours || kill(child, number) != 0)
    fail_system(errno, "signal", "the process");
  return UNSPECIFIED;
}

static value child_handle(const value *args, size_t count) {
#ifdef SYS_pidfd_open
  const int descriptor = (int)syscall(SYS_pidfd_open, expect_process_id(args[0]), 0);
  if (descriptor >= 0)
    return make_descriptor_port(descriptor, 0, "a process");
#endif
  return FALSE_VALUE;
}

static value await_readable(const value *args, size_t count) {
  struct cleanup cleanup;
  const int descriptor = port_hold_descriptor(expect_port(args[0]), &cleanup);
  if (descriptor >= 0 && !descriptor_is_ready(descriptor, POLLIN, 0))
    escape(ESCAPE_READABLE, make_fixnum(descriptor));
  cleanup_pop(&cleanup);
  return UNSPECIFIED;
}

const struct primitive subprocess_primitives[] = {
    {"%make-pipe", make_pipe, 0, 0, 0, 0, "", "A pair of the input and output ports of a new pipe.",
     ""},
    {"%spawn", spawn, 6, 6, 0, 0, "arguments environment directory input output error",
     "Starts a program and returns its number. All but the vector of arguments may be #f.", NULL},
    {"%reap-child", reap_child, 1, 1, 0, 0, "id",
     "The status of a child that has ended, which is then forgotten; or #f.", NULL},
    {"%signal-child", signal_child, 2, 2, 0, 0, "id signal", "Sends a signal to a child.", NULL},
    {"%child-handle", child_handle, 1, 1, 0, 0, "id",
     "A port that becomes readable when the child ends, or #f if the system has none.", NULL},
    {"%await-readable", await_readable, 1, 1, 0, 0, "port",
     "Waits until the port's descriptor is readable or closed.", "(open-input-string \"\")"},
    {NULL},
};

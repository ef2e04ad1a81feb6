/* The life of a port: opening, locking, closing, and the last flush.
 *
 * A port that owns a descriptor is a fixed object. While it is open it is on a list that holds it
 * weakly, so that it is flushed and closed whether the program drops it or ends.
 */
#include "runtime/port_state.h"

#include "runtime/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

bool runtime_is_threaded;
void (*port_closing_hook)(int descriptor);

struct port_link {
  struct port_link *previous, *next;
  struct port_link *partner; /* the other open port on the same socket, or NULL */
  struct port *port;
};

/* No thread reaches a safepoint while it has this lock, so the collector may take it. */
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static struct port_link open_ports = {&open_ports, &open_ports};
static bool output_was_lost;

static value standard_ports[3];

/* ---- Locking ---- */

static void back_off(unsigned attempt) {
  enum { SPINS = 200, YIELDS = 250, NAP_NANOSECONDS = 200000 };
  if (attempt < SPINS) {
    gc_safepoint();
    return;
  }
  gc_leave();
  if (attempt < YIELDS)
    sched_yield();
  else
    nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS}, NULL);
  gc_enter();
}

static void unlock_port(void *port) { port_unlock(port); }

void port_hold(struct port *port, struct cleanup *cleanup) {
  for (unsigned attempt = 0; !port_try_lock(port);)
    while (__atomic_load_n(&port->locked, __ATOMIC_RELAXED))
      back_off(attempt++);
  cleanup_push(cleanup, unlock_port, port);
}

static const char *port_wanted(enum port_ability ability) {
  switch (ability) {
  case CAN_READ_TEXT: return "a textual input port";
  case CAN_READ_BYTES: return "a binary input port";
  case CAN_WRITE_TEXT: return "a textual output port";
  case CAN_WRITE_BYTES: return "a binary output port";
  default: return ability == CAN_READ ? "an input port" : "an output port";
  }
}

struct port *port_begin(value v, enum port_ability ability, struct cleanup *cleanup) {
  v = touch(v);
  if (!is_port(v) || !(as_port(v)->purpose & ability))
    fail_type(port_wanted(ability), v);
  struct port *const port = as_port(v);
  port_hold(port, cleanup);
  if (!port->abilities)
    fail(LIST(v), "the port is closed:");
  return port;
}

int port_hold_descriptor(value port, struct cleanup *cleanup) {
  port_hold(as_port(port), cleanup);
  return (int)as_port(port)->descriptor;
}

/* ---- The buffer ---- */

static size_t count_lines(const uint8_t *bytes, size_t length) {
  enum { BLOCK = 64 }; /* a loop of fixed length becomes vector instructions */
  size_t lines = 0;
  size_t i = 0;
  for (; i + BLOCK <= length; i += BLOCK) {
    uint8_t in_block = 0;
    for (size_t k = 0; k < BLOCK; k++)
      in_block += bytes[i + k] == '\n';
    lines += in_block;
  }
  for (; i < length; i++)
    lines += bytes[i] == '\n';
  return lines;
}

size_t port_line_at(const struct port *port, size_t offset) {
  return 1 + port->discarded_lines + count_lines(object_bytes(port->buffer), port->start + offset);
}

/* Ports may come in thousands, so a buffer is small until its port has proved busy. */
static size_t usual_capacity(const struct port *port) {
  enum { SMALL = 4000, BUSY_SOCKET = 16000, LARGE = 64000, IN_MEMORY = 56 };
  if (port->medium == MEDIUM_MEMORY)
    return IN_MEMORY;
  if (port->discarded + port->end < SMALL / 2)
    return SMALL;
  return port->medium == MEDIUM_NONBLOCKING ? BUSY_SOCKET : LARGE;
}

void port_reserve(struct port *port, size_t more) {
  const size_t held = port_held(port);
  const size_t capacity = port_capacity(port);
  if (capacity - port->end >= more && (held > 0 || port->medium == MEDIUM_MEMORY))
    return;
  size_t wanted = usual_capacity(port);
  if (wanted < 2 * held + more)
    wanted = 2 * held + more;
  const bool is_right_size = capacity >= wanted && capacity / 4 <= wanted;
  const value buffer = is_right_size ? port->buffer : make_raw_object(TYPE_BYTEVECTOR, wanted);
  if (port->purpose & CAN_READ_TEXT)
    port->discarded_lines += count_lines(object_bytes(port->buffer), port->start);
  memmove(object_bytes(buffer), port_unread(port), held);
  gc_store(&port->buffer, buffer);
  port->discarded += port->start;
  port->start = 0;
  port->end = held;
}

/* ---- Opening ---- */

static value make_name(const char *name) {
  return make_bytevector_from(strlen(name) + 1, (const uint8_t *)name);
}

static struct port *start_port(value object, value buffer, value name,
                               enum port_ability abilities) {
  struct port *const port = as_port(object);
  memset(object_slots(object), 0, sizeof *port - sizeof port->preamble);
  gc_store(&port->buffer, buffer);
  gc_store(&port->name, name);
  port->abilities = port->purpose = abilities;
  port->descriptor = -1;
  port->gathered = FALSE_VALUE;
  return port;
}

value make_memory_port(value bytes, enum port_ability abilities) {
  const bool is_text = abilities & (CAN_READ_TEXT | CAN_WRITE_TEXT);
  const value name = make_name(is_text ? "a string" : "a bytevector");
  const value object = allocate_object(TYPE_PORT, SLOTS_OF(struct port));
  struct port *const port = start_port(object, bytes, name, abilities);
  port->medium = MEDIUM_MEMORY;
  port->end = abilities & CAN_READ ? object_length(bytes) : 0;
  port->is_begun = true;
  return object;
}

static enum port_medium medium_of(int descriptor) {
  struct stat status;
  if (fstat(descriptor, &status) != 0 || S_ISREG(status.st_mode) || S_ISBLK(status.st_mode))
    return MEDIUM_FILE;
  return fcntl(descriptor, F_GETFL) & O_NONBLOCK ? MEDIUM_NONBLOCKING : MEDIUM_STREAM;
}

static struct port *port_on(int descriptor, enum port_ability abilities, value name) {
  const value buffer = make_raw_object(TYPE_BYTEVECTOR, 0);
  const value object = make_fixed_object(TYPE_PORT, SLOTS_OF(struct port));
  struct port *const port = start_port(object, buffer, name, abilities);
  port->descriptor = descriptor;
  port->medium = medium_of(descriptor);
  if (abilities & CAN_WRITE && port->medium == MEDIUM_STREAM && isatty(descriptor))
    port->flushing = FLUSH_EACH_LINE;
  return port;
}

static void release_port(gc_word object);

static value enlist(struct port *port, struct port_link *partner) {
  gc_release_with(port_value(port), release_port);
  struct port_link *const link = checked_malloc(sizeof *link);
  pthread_mutex_lock(&list_lock);
  *link = (struct port_link){open_ports.previous, &open_ports, partner, port};
  link->previous->next = link->next->previous = link;
  if (partner)
    partner->partner = link;
  port->link = link;
  pthread_mutex_unlock(&list_lock);
  return port_value(port);
}

static void close_unless_taken(void *context) {
  const int descriptor = *(const int *)context;
  if (descriptor >= 0)
    close(descriptor);
}

value make_descriptor_port(int descriptor, enum port_ability abilities, const char *name) {
  int loose = descriptor;
  struct cleanup cleanup;
  cleanup_push(&cleanup, close_unless_taken, &loose);
  const value port = enlist(port_on(descriptor, abilities, make_name(name)), NULL);
  loose = -1;
  cleanup_pop(&cleanup);
  return port;
}

value make_reply_port(value input) {
  const struct port *const partner = as_port(input);
  return enlist(port_on((int)partner->descriptor, CAN_WRITE, partner->name), partner->link);
}

static value existing_standard_port(enum standard_port which) {
  return __atomic_load_n(&standard_ports[which], __ATOMIC_ACQUIRE);
}

value standard_port(enum standard_port which) {
  static const char *const names[] = {"standard input", "standard output", "standard error"};
  value known = existing_standard_port(which);
  if (likely(known))
    return known;
  struct port *const port =
      port_on((int)which, which == PORT_INPUT ? CAN_READ : CAN_WRITE, make_name(names[which]));
  port->is_standard = true;
  if (which == PORT_ERROR)
    port->flushing = FLUSH_EACH_CALL;
  if (!__atomic_compare_exchange_n(&standard_ports[which], &known, port_value(port), false,
                                   __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
    return known;
  gc_add_root(&standard_ports[which]);
  return port_value(port);
}

/* ---- Closing ---- */

/* With the list's lock. Returns the descriptor if it is now to be closed, and -1 otherwise. */
static int delist(struct port *port) {
  struct port_link *const link = port->link;
  int descriptor = (int)port->descriptor;
  link->previous->next = link->next;
  link->next->previous = link->previous;
  if (link->partner) {
    link->partner->partner = NULL;
    shutdown(descriptor, port->purpose & CAN_WRITE ? SHUT_WR : SHUT_RD);
    descriptor = -1;
  }
  free(link);
  port->link = NULL;
  port->descriptor = -1;
  port->abilities = port->start = port->end = 0;
  return descriptor;
}

/* Returns 0, or the cause of a failure: some file systems report a failed write only now. */
static int give_up_descriptor(struct port *port) {
  pthread_mutex_lock(&list_lock);
  const int descriptor = port->link ? delist(port) : -1;
  pthread_mutex_unlock(&list_lock);
  if (descriptor < 0)
    return 0;
  /* A poll in another thread keeps a listener open for a moment, but cannot keep it listening. */
  if (!port->purpose)
    shutdown(descriptor, SHUT_RDWR);
  if (port_closing_hook)
    port_closing_hook(descriptor);
  return close(descriptor) == 0 || errno == EINTR ? 0 : errno;
}

void port_close(value v) {
  struct port *const port = as_port(v);
  struct cleanup cleanup;
  port_hold(port, &cleanup);
  const bool has_output = port->abilities & CAN_WRITE && port->medium != MEDIUM_MEMORY;
  const int write_error = has_output ? port_drain(port, 0, true) : 0;
  if (write_error == EAGAIN)
    escape(ESCAPE_WRITABLE, make_fixnum(port->descriptor));
  port->abilities = 0;
  const int close_error = give_up_descriptor(port);
  if (has_output && (write_error || close_error))
    port_fail_write(port, write_error ? write_error : close_error);
  cleanup_pop(&cleanup);
}

/* The last attempt to write what a port holds, when there is nobody to raise an error to. */
static void drain_or_report(struct port *port, int patience) {
  if (!(port->abilities & CAN_WRITE))
    return;
  const int error_number = port_drain(port, patience, false);
  port->start = port->end = 0;
  if (error_number == 0 || (error_number == EPIPE && port->medium != MEDIUM_FILE))
    return;
  fprintf(stderr, "mult: error: cannot write to %s: %s\n", port_name(port),
          error_number == EAGAIN ? "nothing is reading it" : strerror(error_number));
  __atomic_store_n(&output_was_lost, true, __ATOMIC_RELAXED);
}

static void release_port(gc_word object) {
  enum { PATIENCE = 1000 };
  struct port *const port = as_port(object);
  pthread_mutex_lock(&list_lock);
  if (port->link)
    drain_or_report(port, PATIENCE);
  pthread_mutex_unlock(&list_lock);
  give_up_descriptor(port);
}

/* ---- Flushing on behalf of the whole program ---- */

static void drain_standard(enum standard_port which, int patience) {
  const value v = existing_standard_port(which);
  if (!v)
    return;
  struct cleanup cleanup;
  port_hold(as_port(v), &cleanup);
  port_drain(as_port(v), patience, true);
  cleanup_pop(&cleanup);
}

void port_show_standard_output(void) { drain_standard(PORT_OUTPUT, 0); }

void ports_flush_standard(void) {
  drain_standard(PORT_OUTPUT, FOREVER);
  drain_standard(PORT_ERROR, FOREVER);
}

/* Returns false if another thread was using some port. The reader of a pipe or socket may be a task
 * that will never run again, so patience has its limit. */
static bool flush_listed_ports(void) {
  enum { PATIENCE = 10000 };
  bool is_done = true;
  pthread_mutex_lock(&list_lock);
  for (const struct port_link *link = open_ports.next; link != &open_ports; link = link->next) {
    if (!(link->port->purpose & CAN_WRITE))
      continue;
    if (port_try_lock(link->port)) {
      drain_or_report(link->port, PATIENCE);
      port_unlock(link->port);
    } else {
      is_done = false;
    }
  }
  pthread_mutex_unlock(&list_lock);
  return is_done;
}

bool ports_flush_all(void) {
  for (unsigned attempt = 0; !flush_listed_ports(); attempt++)
    back_off(attempt);
  for (enum standard_port which = PORT_OUTPUT; which <= PORT_ERROR; which++) {
    const value v = existing_standard_port(which);
    if (!v)
      continue;
    struct cleanup cleanup;
    port_hold(as_port(v), &cleanup);
    drain_or_report(as_port(v), FOREVER);
    cleanup_pop(&cleanup);
  }
  return !__atomic_exchange_n(&output_was_lost, false, __ATOMIC_RELAXED);
}

static void salvage(struct port *port) {
  enum { PATIENCE = 1000 };
  if (port_try_lock(port))
    drain_or_report(port, PATIENCE);
}

void ports_salvage(void) {
  for (enum standard_port which = PORT_OUTPUT; which <= PORT_ERROR; which++)
    if (existing_standard_port(which))
      salvage(as_port(existing_standard_port(which)));
  pthread_mutex_lock(&list_lock);
  for (const struct port_link *link = open_ports.next; link != &open_ports; link = link->next)
    salvage(link->port);
}

bool port_output_was_at_line_start(void) {
  const value v = existing_standard_port(PORT_OUTPUT);
  if (!v)
    return true;
  struct port *const port = as_port(v);
  struct cleanup cleanup;
  port_hold(port, &cleanup);
  port_drain(port, FOREVER, true);
  const bool was_in_line = port->in_line;
  port->in_line = false;
  cleanup_pop(&cleanup);
  return !was_in_line;
}

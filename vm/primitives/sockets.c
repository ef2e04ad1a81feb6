/* TCP, for (mult net). Sockets never block. An address is a bytevector that holds a sockaddr, and a
 * listener is a port that can do nothing but own its descriptor. */
#include "runtime/descriptor.h"
#include "runtime/errand.h"
#include "runtime/port_state.h"
#include "runtime/text.h"
#include "vm/primitive.h"
#include "vm/primitives/list_walk.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

struct address {
  union {
    struct sockaddr any;
    struct sockaddr_storage storage;
  };
  socklen_t length;
};

struct address_text {
  char host[INET6_ADDRSTRLEN + 32], port[8];
  char whole[INET6_ADDRSTRLEN + 48];
};

static struct address_text spell(const struct address *address) {
  struct address_text text = {"?", "0", ""};
  getnameinfo(&address->any, address->length, text.host, sizeof text.host, text.port,
              sizeof text.port, NI_NUMERICHOST | NI_NUMERICSERV);
  char whole[sizeof text.whole];
  snprintf(whole, sizeof whole, "%s port %s", text.host, text.port);
  memcpy(text.whole, whole, sizeof whole);
  return text;
}

static struct address expect_address(value v) {
  const value bytes = expect_bytevector(v);
  struct address address = {.length = (socklen_t)object_length(bytes)};
  if (object_length(bytes) > sizeof address.storage)
    fail_type("an address", bytes);
  memcpy(&address.storage, object_bytes(bytes), address.length);
  if (address.any.sa_family != AF_INET && address.any.sa_family != AF_INET6)
    fail_type("an address", bytes);
  return address;
}

struct lookup {
  const char *host;
  char service[8];
  int flags;
  int problem, error_number;
  struct addrinfo *found;
};

static void look_up(void *data) {
  struct lookup *const lookup = data;
  const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = lookup->flags};
  lookup->problem = getaddrinfo(lookup->host, lookup->service, &hints, &lookup->found);
  lookup->error_number = errno;
}

static void free_addresses(void *data) {
  const struct lookup *const lookup = data;
  if (lookup->problem == 0)
    freeaddrinfo(lookup->found);
}

/* A name server may take a minute to answer, but an address in figures needs none. */
static value find_addresses(const value *args, size_t count) {
  struct lookup lookup = {.host = string_to_system(expect_string(args[0])),
                          .flags = AI_NUMERICSERV | AI_NUMERICHOST};
  snprintf(lookup.service, sizeof lookup.service, "%u",
           (uint16_t)expect_index(args[1], UINT16_MAX + 1));
  look_up(&lookup);
  if (lookup.problem != 0) {
    lookup.flags = AI_NUMERICSERV;
    errand_run(look_up, free_addresses, &lookup, sizeof lookup);
  }
  if (lookup.problem != 0)
    fail_as(ERROR_FILE, EMPTY_LIST, "cannot find the host %.1000s: %s", lookup.host,
            lookup.problem == EAI_SYSTEM ? strerror(lookup.error_number)
                                         : gai_strerror(lookup.problem));
  struct cleanup cleanup;
  cleanup_push(&cleanup, free_addresses, &lookup);
  struct list_builder list = builder_start();
  for (const struct addrinfo *entry = lookup.found; entry; entry = entry->ai_next)
    builder_add(&list, make_bytevector_from(entry->ai_addrlen, (const uint8_t *)entry->ai_addr));
  cleanup_pop(&cleanup);
  return builder_finish(&list, EMPTY_LIST);
}

/* `descriptor` is closed, unless it is negative. */
static _Noreturn void abandon(int descriptor, const char *action, const struct address *address) {
  const int error_number = errno;
  if (descriptor >= 0)
    close(descriptor);
  fail_system(error_number, action, spell(address).whole);
}

static void switch_on(int descriptor, int level, int option) {
  const int on = 1;
  setsockopt(descriptor, level, option, &on, sizeof on);
}

/* Ports have buffers, so Nagle's algorithm would only delay. Accepted sockets inherit this. */
static int open_socket(const struct address *address) {
  const int type = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;
  int descriptor;
  for (int attempts = 0; (descriptor = socket(address->any.sa_family, type, 0)) < 0;)
    if (!descriptor_shortage_eased(&attempts))
      abandon(descriptor, "make a socket for", address);
  switch_on(descriptor, IPPROTO_TCP, TCP_NODELAY);
  return descriptor;
}

static value tcp_listen(const value *args, size_t count) {
  const struct address address = expect_address(args[0]);
  const int descriptor = open_socket(&address);
  switch_on(descriptor, SOL_SOCKET, SO_REUSEADDR);
  if (bind(descriptor, &address.any, address.length) != 0 || listen(descriptor, SOMAXCONN) != 0)
    abandon(descriptor, "listen on", &address);
  return make_descriptor_port(descriptor, 0, "a listener");
}

static int accept_next(int listener, struct address *peer) {
  for (int attempts = 0;;) {
    peer->length = sizeof peer->storage;
    const int descriptor =
        accept4(listener, &peer->any, &peer->length, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (descriptor >= 0)
      return descriptor;
    if (errno == EAGAIN)
      escape(ESCAPE_READABLE, make_fixnum(listener));
    const bool is_passing = errno == EINTR || errno == ECONNABORTED || errno == EPROTO;
    if (!is_passing && !descriptor_shortage_eased(&attempts))
      fail_system(errno, "accept", "a connection");
  }
}

static value ports_on(value input) { return cons(input, make_reply_port(input)); }

static value tcp_accept(const value *args, size_t count) {
  struct cleanup cleanup;
  const int listener = port_hold_descriptor(expect_port(args[0]), &cleanup);
  struct address peer = {.length = 0};
  const int descriptor = listener < 0 ? -1 : accept_next(listener, &peer);
  cleanup_pop(&cleanup);
  if (descriptor < 0)
    return FALSE_VALUE;
  return ports_on(make_descriptor_port(descriptor, CAN_READ, spell(&peer).whole));
}

static value start_connecting(const value *args, size_t count) {
  const struct address address = expect_address(args[0]);
  const int descriptor = open_socket(&address);
  if (connect(descriptor, &address.any, address.length) != 0 && errno != EINPROGRESS &&
      errno != EINTR)
    abandon(descriptor, "connect to", &address);
  return ports_on(make_descriptor_port(descriptor, CAN_READ, spell(&address).whole));
}

static int hold_socket(value port, struct cleanup *cleanup) {
  const int descriptor = port_hold_descriptor(expect_port(port), cleanup);
  if (descriptor < 0)
    fail_type("an open connection or listener", touch(port));
  return descriptor;
}

static value finish_connecting(const value *args, size_t count) {
  struct cleanup cleanup;
  const int descriptor = hold_socket(args[0], &cleanup);
  if (!descriptor_is_ready(descriptor, POLLOUT, 0))
    escape(ESCAPE_WRITABLE, make_fixnum(descriptor));
  int error_number = 0;
  socklen_t size = sizeof error_number;
  if (getsockopt(descriptor, SOL_SOCKET, SO_ERROR, &error_number, &size) != 0)
    error_number = errno;
  if (error_number != 0)
    fail_system(error_number, "connect to", port_name(as_port(touch(args[0]))));
  cleanup_pop(&cleanup);
  return UNSPECIFIED;
}

static value socket_address(const value *args, size_t count) {
  const bool wants_peer = touch(args[1]) != FALSE_VALUE;
  struct cleanup cleanup;
  const int descriptor = hold_socket(args[0], &cleanup);
  struct address address = {.length = sizeof address.storage};
  if ((wants_peer ? getpeername : getsockname)(descriptor, &address.any, &address.length) != 0)
    fail_system(errno, "find the address of", port_name(as_port(touch(args[0]))));
  cleanup_pop(&cleanup);
  const struct address_text text = spell(&address);
  return cons(string_from_c(text.host), make_fixnum(strtol(text.port, NULL, 10)));
}

const struct primitive socket_primitives[] = {
    {"%tcp-addresses", find_addresses, 2, 2, 0, 0, "host number",
     "The addresses of a port number on a host.", NULL},
    {"%tcp-listen", tcp_listen, 1, 1, 0, 0, "address", "A listener on the address.", NULL},
    {"%tcp-accept", tcp_accept, 1, 1, 0, 0, "listener",
     "A pair of the ports of the next connection, or #f once the listener is closed.", NULL},
    {"%tcp-start-connecting", start_connecting, 1, 1, 0, 0, "address",
     "A pair of the ports of a connection that is under way.", NULL},
    {"%tcp-finish-connecting", finish_connecting, 1, 1, 0, 0, "port",
     "Waits until the connection is made.", NULL},
    {"%tcp-address", socket_address, 2, 2, 0, 0, "port peer?",
     "A pair of the host and port number of one end of a socket.", NULL},
    {NULL},
};

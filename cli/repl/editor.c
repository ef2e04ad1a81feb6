/* The line editor. A whole form is one readline buffer, however many lines it has.
 *
 * Readline may block, so it runs between gc_leave and gc_enter, and each callback that needs the
 * heap enters it again. It installs no signal handlers: Ctrl-C arrives as an interrupted wait,
 * Ctrl-Z as a key, and a change of the window's size is noticed at the next key. */
#include "cli/repl/commands.h"
#include "cli/repl/history.h"
#include "cli/repl/input.h"
#include "cli/repl/nesting.h"
#include "cli/repl/readline.h"
#include "compiler/compiler.h"
#include "runtime/escape.h"
#include "runtime/port.h"
#include "runtime/symbol.h"

#include <errno.h>
#include <locale.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

static struct readline library;
static size_t prompt_width;
static bool is_interrupted, has_ended;

/* ---- The terminal ---- */

/* Held while readline runs, but not while it waits for a key. */
static pthread_mutex_t readline_lock = PTHREAD_MUTEX_INITIALIZER;
static void (*next_exit_hook)(int status);

/* A future may call `exit` while the terminal is in readline's mode. */
static void restore_terminal_and_exit(int status) {
  gc_lock(&readline_lock);
  library.rl_deprep_terminal();
  next_exit_hook(status);
}

/* Readline has just saved the terminal's settings, and puts them back when it returns. */
static int make_suspend_a_key(void) {
  struct termios settings;
  if (tcgetattr(STDIN_FILENO, &settings) == 0 && settings.c_cc[VSUSP] == CTRL('z')) {
    settings.c_cc[VSUSP] = _POSIX_VDISABLE;
    tcsetattr(STDIN_FILENO, TCSANOW, &settings);
  }
  return 0;
}

/* Only `raise` is sure to stop this thread before it goes on, so the group is signalled apart. */
static int suspend(int count, int key) {
  library.rl_deprep_terminal();
  struct sigaction before;
  sigaction(SIGTSTP, &(struct sigaction){.sa_handler = SIG_IGN}, &before);
  kill(0, SIGTSTP);
  sigaction(SIGTSTP, &before, NULL);
  raise(SIGTSTP);
  library.rl_prep_terminal(true);
  make_suspend_a_key();
  return library.rl_forced_update_display();
}

static void follow_window_size(void) {
  struct winsize window;
  int rows, columns;
  library.rl_get_screen_size(&rows, &columns);
  static unsigned short last_columns;
  if (ioctl(STDIN_FILENO, TIOCGWINSZ, &window) != 0 || window.ws_col == last_columns)
    return;
  last_columns = window.ws_col;
  if (window.ws_col != 0 && window.ws_col != columns)
    library.rl_resize_terminal();
}

/* ---- Keys ---- */

static bool input_is_pending(void) {
  return poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) > 0;
}

/* After Ctrl-C this gives EOF until readline has returned. */
static int next_byte(FILE *stream) {
  while (!is_interrupted && !has_ended) {
    if (!input_is_pending()) {
      pthread_mutex_unlock(&readline_lock);
      gc_enter();
      is_interrupted = !input_wait();
      gc_leave();
      pthread_mutex_lock(&readline_lock);
      follow_window_size();
      continue;
    }
    unsigned char byte;
    const ssize_t got = read(STDIN_FILENO, &byte, 1);
    if (got == 1)
      return byte;
    has_ended = got == 0 || (errno != EINTR && errno != EAGAIN);
  }
  return EOF;
}

static struct nesting scan_buffer(int end) {
  struct nesting nesting = {.column = prompt_width};
  nesting_scan(&nesting, *library.rl_line_buffer, end);
  return nesting;
}

static int insert_line(int count, int key) {
  const struct nesting nesting = scan_buffer(*library.rl_point);
  library.rl_insert_text("\n");
  /* Text that comes faster than typing is pasted, and brings its own indentation. */
  for (size_t i = input_is_pending() ? 0 : nesting_indent(&nesting); i > 0; i--)
    library.rl_insert_text(" ");
  return 0;
}

static int accept_if_whole(int count, int key) {
  const struct nesting nesting = scan_buffer(*library.rl_end);
  if (nesting_is_open(&nesting) && !is_interrupted && !has_ended)
    return insert_line(count, key);
  return library.rl_newline(count, key);
}

static int line_start(int at) {
  while (at > 0 && (*library.rl_line_buffer)[at - 1] != '\n')
    at--;
  return at;
}

static int line_end(int at) { return at + (int)strcspn(*library.rl_line_buffer + at, "\n"); }

/* Moves to the line that starts at `start`, keeping the column on the screen if it can. */
static int move_to_line(int start) {
  const size_t column = scan_buffer(*library.rl_point).column;
  const char *const text = *library.rl_line_buffer;
  int at = start;
  for (size_t reached = start == 0 ? prompt_width : 0; reached < column && at < line_end(start);
       reached++)
    do
      at++;
    while ((text[at] & 0xC0) == 0x80);
  *library.rl_point = at;
  return 0;
}

static int move_to_line_start(int count, int key) {
  *library.rl_point = line_start(*library.rl_point);
  return 0;
}

static int move_to_line_end(int count, int key) {
  *library.rl_point = line_end(*library.rl_point);
  return 0;
}

static int move_up(int count, int key) {
  const int start = line_start(*library.rl_point);
  return start > 0 ? move_to_line(line_start(start - 1))
                   : library.rl_get_previous_history(count, key);
}

static int move_down(int count, int key) {
  const int end = line_end(*library.rl_point);
  return end < *library.rl_end ? move_to_line(end + 1) : library.rl_get_next_history(count, key);
}

/* ---- Completion ---- */

/* The candidates that readline has yet to take. It frees each. */
static struct {
  char **items;
  size_t count;
} candidates;

static void offer(const char *name, const char *prefix) {
  if (strncmp(name, prefix, strlen(prefix)) != 0)
    return;
  char **const items = reallocarray(candidates.items, candidates.count + 1, sizeof *items);
  if (items == NULL)
    return;
  candidates.items = items;
  items[candidates.count] = strdup(name);
  candidates.count += items[candidates.count] != NULL;
}

static void offer_bound_names(const char *prefix) {
  gc_enter();
  struct catcher catcher;
  if (!CATCH(&catcher)) {
    for (value names = compiler_bound_names(); is_pair(names); names = cdr(names))
      offer(symbol_text(car(names)), prefix);
    catcher_remove(&catcher);
  }
  gc_leave();
}

static char *next_candidate(const char *prefix, int state) {
  return candidates.count > 0 ? candidates.items[--candidates.count] : NULL;
}

static char **complete(const char *prefix, int start, int end) {
  const char *const line = *library.rl_line_buffer;
  if (scan_buffer(start).quote == '"' || strncmp(line, ",load ", strlen(",load ")) == 0)
    return NULL; /* readline then offers file names */
  *library.rl_attempted_completion_over = 1;
  if (start == 1 && line[0] == ',')
    for (const struct repl_command *command = repl_commands; command->name != NULL; command++)
      offer(command->name, prefix);
  else
    offer_bound_names(prefix);
  return library.rl_completion_matches(prefix, next_candidate);
}

/* ---- Starting and reading ---- */

static void bind_keys(void) {
  static const struct {
    const char *keys;
    rl_command_func_t *command;
  } bindings[] = {
      {"\\r", accept_if_whole},
      {"\\n", accept_if_whole},
      {"\\e\\r", insert_line},
      {"\\e[A", move_up},
      {"\\eOA", move_up},
      {"\\e[B", move_down},
      {"\\eOB", move_down},
      {"\\C-z", suspend},
      {"\\C-a", move_to_line_start},
      {"\\e[H", move_to_line_start},
      {"\\eOH", move_to_line_start},
      {"\\C-e", move_to_line_end},
      {"\\e[F", move_to_line_end},
      {"\\eOF", move_to_line_end},
  };
  for (size_t i = 0; i < COUNT_OF(bindings); i++)
    library.rl_bind_keyseq(bindings[i].keys, bindings[i].command);
}

bool editor_start(void) {
  if (!readline_load(&library))
    return false;
  setlocale(LC_CTYPE, "");
  *library.rl_readline_name = "mult";
  *library.rl_catch_signals = 0;
  *library.rl_catch_sigwinch = 0;
  *library.rl_change_environment = 0;
  *library.rl_getc_function = next_byte;
  *library.rl_startup_hook = make_suspend_a_key;
  *library.rl_attempted_completion_function = complete;
  *library.rl_completer_word_break_characters = " \t\n\"'`,;|()[]";
  *library.rl_basic_quote_characters = "\"";
  /* These come before rl_initialize, so that ~/.inputrc can change them. */
  library.rl_variable_bind("blink-matching-paren", "on");
  library.rl_variable_bind("comment-begin", ";");
  library.rl_initialize();
  bind_keys();
  history_load(library.add_history);
  next_exit_hook = process_exit_hook;
  process_exit_hook = restore_terminal_and_exit;
  return true;
}

static void remember(const char *entry) {
  static char *last;
  if (entry[strspn(entry, " \t\n")] == '\0' || (last != NULL && strcmp(entry, last) == 0))
    return;
  free(last);
  last = strdup(entry);
  library.add_history(entry);
  history_save(entry);
}

enum input_result editor_read(struct buffer *text, const char *prompt) {
  prompt_width = strlen(prompt);
  is_interrupted = false;
  gc_leave();
  pthread_mutex_lock(&readline_lock);
  library.rl_reset_screen_size();
  char *const entry = library.readline(prompt);
  const enum input_result result = is_interrupted  ? INPUT_INTERRUPTED
                                   : entry == NULL ? INPUT_END
                                                   : INPUT_TEXT;
  if (result == INPUT_TEXT)
    remember(entry);
  pthread_mutex_unlock(&readline_lock);
  gc_enter();

  struct cleanup cleanup;
  cleanup_push(&cleanup, free, entry);
  if (result == INPUT_TEXT) {
    buffer_add_text(text, entry);
    buffer_add_byte(text, '\n');
  }
  cleanup_pop(&cleanup);
  return result;
}

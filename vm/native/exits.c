/* Making exits. Each has a stub among the cold code that hands it to native_take_exit. */
#include "vm/native/translator.h"

uint32_t code_generation;

struct exit *make_exit(struct translator *t, enum exit_kind kind, uint32_t index) {
  struct exit *const exit = routine_allocate(t->native, sizeof *exit);
  *exit = (struct exit){
      .kind = kind, .index = index, .generation = code_generation, .native = t->native};
  if (kind != EXIT_BOX && kind != EXIT_REMEMBER && kind != EXIT_ENTRY) {
    struct context *const context = (struct context *)context_save(t->native, &t->context);
    keep_live(t, context, index);
    exit->context = context;
  }
  return exit;
}

struct exit *make_retry(struct translator *t) {
  struct exit *const exit = make_exit(t, EXIT_RETRY, t->index);
  exit->attempt = (uint8_t)(t->attempt + 1);
  return exit;
}

struct exit *make_last_retry(struct translator *t) {
  struct exit *const exit = make_retry(t);
  exit->attempt = LAST_ATTEMPT;
  return exit;
}

/* The cold code so far must not run on, as a stub is put after it. */
void exit_add_site(struct exit *exit, const uint8_t *site) {
  x86_retarget(&cold, site, cold.at);
  x86_constant(&cold, R11, (uintptr_t)exit);
  x86_jump(&cold, ALWAYS, stubs.exit);
  exit->sites[exit->site_count++] = site;
}

void exit_if(struct exit *exit, enum condition condition) {
  if (condition != NEVER)
    exit_add_site(exit, x86_open_jump(&hot, condition));
}

void end_in_interpreter(struct translator *t) {
  exit_if(make_exit(t, EXIT_INTERPRET, t->index), ALWAYS);
  t->has_ended = true;
}

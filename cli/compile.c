/* `mult compile` and `mult disasm`. */
#include "cli/commands.h"
#include "cli/executable.h"
#include "cli/messages.h"
#include "cli/output_file.h"
#include "compiler/container.h"
#include "runtime/buffer.h"
#include "runtime/error.h"
#include "runtime/source.h"
#include "runtime/text.h"
#include "vm/disassemble.h"

#include <sys/stat.h>

/* `path` with `extension` in place of its own. The result is in the heap. */
static const char *with_extension(const char *path, const char *extension) {
  const char *const name = basename(path);
  const char *const dot = strrchr(name, '.');
  struct buffer buffer;
  buffer_start(&buffer);
  buffer_add_bytes(&buffer, (const uint8_t *)path,
                   dot != NULL && dot != name ? (size_t)(dot - path) : strlen(path));
  buffer_add_text(&buffer, extension);
  buffer_add_byte(&buffer, 0);
  return (const char *)object_bytes(make_bytevector_from(buffer.length, buffer.bytes));
}

static bool is_same_file(const char *first, const char *second) {
  struct stat a, b;
  return stat(first, &a) == 0 && stat(second, &b) == 0 && S_ISREG(a.st_mode) &&
         a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static void protect_input(const char *input, const char *output) {
  if (is_same_file(input, output))
    fail_as(ERROR_FILE, EMPTY_LIST, "the output would overwrite %s: name another file with -o",
            input);
}

static value compile_to_container(const char *path, const char *output) {
  const value file = read_whole_file(path);
  const uint8_t *const bytes = object_bytes(file);
  const size_t length = object_length(file);
  protect_input(path, output);
  if (container_is_meant(path, bytes, length)) {
    load_program(path, bytes, length); /* to check it */
    return file;
  }
  compiler_enable_warnings();
  const struct compiled_program program =
      compile_for_saving(source_from_bytes(path, (const char *)bytes, length));
  show_warnings();
  for (value rest = program.sources; is_pair(rest); rest = cdr(rest))
    protect_input(string_to_utf8(as_source(cdr(car(rest)))->name, NULL), output);
  return container_pack(program);
}

enum exit_status compile_file(const struct options *options) {
  const char *const path = options->arguments.items[0];
  const char *const output = options->output != NULL
                                 ? options->output
                                 : with_extension(path, options->executable ? "" : ".mtc");
  const value container = compile_to_container(path, output);
  write_output_file(output, options->executable ? executable_with(container) : LIST(container),
                    options->executable);
  return STATUS_SUCCESS;
}

enum exit_status disassemble_file(const char *path) {
  const value bytes = read_whole_file(path);
  load_program(path, object_bytes(bytes), object_length(bytes));
  if (compiler_program_units() == EMPTY_LIST)
    puts(";;; This script is compiled form by form as it runs, so it has no code yet.");
  for (value units = compiler_program_units(); is_pair(units); units = cdr(units)) {
    printf(";;; %s\n", string_to_utf8(car(car(units)), NULL));
    disassemble(stdout, as_closure(cdr(car(units)))->code);
  }
  return STATUS_SUCCESS;
}

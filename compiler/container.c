/* Packing and unpacking .mtc files. */
#include "compiler/container.h"

#include "runtime/buffer.h"
#include "runtime/source.h"
#include "runtime/text.h"
#include "vm/bytecode.h"
#include "vm/primitive.h"

#include <endian.h>

static const uint8_t magic[8] = {0x89, 'M', 'T', 'C', '\r', '\n', 0x1A, '\n'};

enum {
  FORMAT_VERSION = 1,
  VERSION_AT = 8,
  LENGTH_AT = 16,
  CHECKSUM_AT = 24,
  FINGERPRINT_AT = 32,
  COUNT_AT = 40,
  SOURCES_AT = 48,
};

/* ---- Hashes ---- */

#define HASH_START UINT64_C(0xCBF29CE484222325)

static uint64_t hash_bytes(uint64_t hash, const uint8_t *bytes, size_t length) {
  for (size_t i = 0; i < length; i++)
    hash = (hash ^ bytes[i]) * UINT64_C(0x100000001B3);
  return hash;
}

static uint64_t hash_text(uint64_t hash, const char *text) {
  return hash_bytes(hash, (const uint8_t *)text, strlen(text) + 1);
}

static uint64_t checksum(const uint8_t *file, size_t length) {
  return hash_bytes(hash_bytes(HASH_START, file, CHECKSUM_AT), file + FINGERPRINT_AT,
                    length - FINGERPRINT_AT);
}

/* The compiler itself notices when the built-in libraries have changed. */
static uint64_t fingerprint(void) {
  uint64_t hash = hash_text(HASH_START, PACKAGE_VERSION);
  for (size_t i = 0; i < OPCODE_COUNT; i++)
    hash = hash_text(hash_text(hash, opcodes[i].name), opcodes[i].operands);
  for (size_t i = 0; i < TYPE_COUNT; i++)
    hash = hash_text(hash, type_name(i));
  for (size_t i = 0; i < primitive_count(); i++)
    hash = hash_text(hash, primitive_at(i)->name);
  return hash;
}

/* ---- Packing ---- */

static void set_number(uint8_t *place, uint64_t number) {
  number = htole64(number);
  memcpy(place, &number, sizeof number);
}

static void put_text(struct buffer *file, const uint8_t *bytes, size_t length) {
  uint8_t prefix[sizeof(uint64_t)];
  set_number(prefix, length);
  buffer_add_bytes(file, prefix, sizeof prefix);
  buffer_add_bytes(file, bytes, length);
}

static void put_string(struct buffer *file, value string) {
  size_t length;
  const char *const text = string_to_utf8(string, &length);
  put_text(file, (const uint8_t *)text, length);
}

value container_pack(struct compiled_program program) {
  struct buffer file;
  buffer_start(&file);
  uint8_t header[SOURCES_AT] = {0};
  memcpy(header, magic, sizeof magic);
  buffer_add_bytes(&file, header, sizeof header);

  size_t count = 0;
  for (value rest = program.sources; is_pair(rest); rest = cdr(rest), count++) {
    const struct source *const source = as_source(cdr(car(rest)));
    put_string(&file, car(car(rest)));
    put_string(&file, source->name);
    put_text(&file, object_bytes(source->text), object_length(source->text));
  }
  buffer_add_bytes(&file, object_bytes(program.code), object_length(program.code));

  set_number(file.bytes + VERSION_AT, FORMAT_VERSION);
  set_number(file.bytes + LENGTH_AT, file.length);
  set_number(file.bytes + FINGERPRINT_AT, fingerprint());
  set_number(file.bytes + COUNT_AT, count);
  set_number(file.bytes + CHECKSUM_AT, checksum(file.bytes, file.length));
  return make_bytevector_from(file.length, file.bytes);
}

/* ---- Unpacking ---- */

struct unpacker {
  const char *name;
  const uint8_t *next, *end;
};

static _Noreturn void reject(const char *name, const char *problem) {
  fail_as(ERROR_FILE, EMPTY_LIST, "%s %s", name, problem);
}

static uint64_t number_at(const uint8_t *place) {
  uint64_t number;
  memcpy(&number, place, sizeof number);
  return le64toh(number);
}

static void check_header(const char *name, const uint8_t *bytes, size_t length) {
  if (memcmp(bytes, magic, length < sizeof magic ? length : sizeof magic) != 0)
    reject(name, "is not a Mult bytecode file, or is damaged: it has the wrong magic number");
  if (length < SOURCES_AT || length < number_at(bytes + LENGTH_AT))
    reject(name, "is truncated: it is shorter than a whole bytecode file");
  if (length != number_at(bytes + LENGTH_AT) ||
      checksum(bytes, length) != number_at(bytes + CHECKSUM_AT))
    reject(name, "is damaged: its checksum is wrong");
  if (number_at(bytes + VERSION_AT) > FORMAT_VERSION)
    reject(name, "has a newer format version than this release of Mult knows");
}

static const uint8_t *take(struct unpacker *unpacker, uint64_t length) {
  if (length > (size_t)(unpacker->end - unpacker->next))
    reject(unpacker->name, "is damaged: its sources run past its end");
  unpacker->next += length;
  return unpacker->next - length;
}

static value take_bytevector(struct unpacker *unpacker) {
  const uint64_t length = number_at(take(unpacker, sizeof length));
  return make_bytevector_from(length, take(unpacker, length));
}

static value take_string(struct unpacker *unpacker) {
  const uint64_t length = number_at(take(unpacker, sizeof length));
  return string_from_utf8((const char *)take(unpacker, length), length);
}

static value take_sources(struct unpacker *unpacker, uint64_t count) {
  if (count == 0)
    reject(unpacker->name, "is damaged: it holds no program");
  const value head = cons(FALSE_VALUE, EMPTY_LIST);
  for (value last = head; count > 0; count--, last = cdr(last)) {
    const value key = take_string(unpacker);
    const value name = take_string(unpacker);
    set_cdr(last, LIST(cons(key, make_source(name, take_bytevector(unpacker)))));
  }
  return cdr(head);
}

struct compiled_program container_unpack(const char *name, const uint8_t *bytes, size_t length) {
  check_header(name, bytes, length);
  struct unpacker unpacker = {name, bytes + SOURCES_AT, bytes + length};
  const value sources = take_sources(&unpacker, number_at(bytes + COUNT_AT));
  if (number_at(bytes + VERSION_AT) != FORMAT_VERSION ||
      number_at(bytes + FINGERPRINT_AT) != fingerprint())
    return (struct compiled_program){sources, FALSE_VALUE};
  return (struct compiled_program){
      sources, make_bytevector_from(unpacker.end - unpacker.next, unpacker.next)};
}

bool container_is_meant(const char *name, const uint8_t *bytes, size_t length) {
  const char *const extension = strrchr(name, '.');
  /* Half of the magic is enough: the other half is there to show changed line ends. */
  return (extension != NULL && strcmp(extension, ".mtc") == 0) ||
         (length >= sizeof magic / 2 && memcmp(bytes, magic, sizeof magic / 2) == 0);
}

value load_program(const char *name, const uint8_t *bytes, size_t length) {
  if (container_is_meant(name, bytes, length))
    return compiler_load(container_unpack(name, bytes, length));
  return compile_source(source_from_bytes(name, (const char *)bytes, length));
}

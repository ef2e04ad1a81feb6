/* The .mtc file. Numbers are little-endian, and a text is its length in 8 bytes, then its bytes.
 *
 *    0  magic        89 'M' 'T' 'C' 0D 0A 1A 0A
 *    8  version      of this format
 *   16  length       of the whole file
 *   24  checksum     64-bit FNV-1a of the whole file but these 8 bytes
 *   32  fingerprint  of the release, instructions, types and primitives that the code is for
 *   40  count        of the sources
 *   48  sources      three texts each: its key, its name and its contents
 *       code         the rest of the file
 *
 * Everything before the code keeps this layout in every version. So a release that cannot use the
 * code can always compile the sources again.
 */
#ifndef MULT_CONTAINER_H
#define MULT_CONTAINER_H

#include "compiler/compiler.h"

/* The built-in libraries, from compiler/image_bytes.S. */
extern const uint8_t image_start[], image_end[];

/* A bytevector. */
value container_pack(struct compiled_program program);

/* Whether the bytes of the file `name` are meant as a .mtc file, however damaged. */
bool container_is_meant(const char *name, const uint8_t *bytes, size_t length);

/* Fails with ERROR_FILE, which mentions `name`. The code is #f if it is for another release. */
struct compiled_program container_unpack(const char *name, const uint8_t *bytes, size_t length);

/* The procedure for a file's bytes, which are either source text or a .mtc file. */
value load_program(const char *name, const uint8_t *bytes, size_t length);

#endif

/* Text in JSON. */
#include "cli/report/report.h"
#include "runtime/text.h"

size_t write_json_text(FILE *file, const char *text) {
  const uint8_t *at = (const uint8_t *)text;
  size_t written = 0;
  for (const uint8_t *const end = at + strlen(text); at < end;) {
    uint32_t code;
    uint8_t bytes[UTF8_MAX];
    at += utf8_decode(at, (size_t)(end - at), &code);
    if (code < ' ' || code == '"' || code == '\\' || code == '<')
      written += (size_t)fprintf(file, "\\u%04x", code);
    else
      written += fwrite(bytes, 1, utf8_encode(bytes, &code, 1), file);
  }
  return written;
}

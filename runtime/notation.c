/* The spelling of characters and symbols. */
#include "runtime/notation.h"

#include "runtime/text.h"

#include <strings.h>
#include <unictype.h>

const uint8_t byte_classes[256] = {
    [0x00 ... 0x08] = BYTE_SUSPECT, ['\t' ... '\r'] = BYTE_SPACE,
    [0x0E ... 0x1F] = BYTE_SUSPECT, [' '] = BYTE_SPACE,
    ['"'] = BYTE_DELIMITER,         [';'] = BYTE_DELIMITER,
    ['('] = BYTE_DELIMITER,         [')'] = BYTE_DELIMITER,
    ['['] = BYTE_DELIMITER,         [']'] = BYTE_DELIMITER,
    ['|'] = BYTE_DELIMITER,         ['{'] = BYTE_SUSPECT,
    ['}'] = BYTE_SUSPECT,           [0x7F ... 0xFF] = BYTE_SUSPECT,
};

const char *char_complaint(uint32_t code) {
  switch (code) {
  case 0: return "a null character; if the file is UTF-16 or UTF-32, save it as UTF-8";
  case '{':
  case '}': return "a brace; Scheme uses parentheses";
  case 0x2018 ... 0x201B: return "a curly quote; type a straight ' instead";
  case 0x201C ... 0x201F: return "a curly quote; type a straight \" instead";
  case 0xA0:
  case 0x2007:
  case 0x202F: return "a no-break space; type a plain space instead";
  case 0x200B:
  case 0x2060: return "a zero-width space; delete it";
  case BYTE_ORDER_MARK: return "a byte-order mark after the start of the text; delete it";
  default: break;
  }
  if (uc_is_property_white_space(code))
    return "an unusual space; type a plain space instead";
  if (uc_is_cntrl(code))
    return "a control character; is this a text file?";
  return uc_is_property_bidi_control(code) ? "an invisible mark of direction; delete it" : NULL;
}

/* The first name of each character is the one that is printed. */
static const struct {
  const char *name;
  uint8_t code;
} names[] = {
    {"space", ' '}, {"newline", '\n'}, {"tab", '\t'},    {"return", '\r'},   {"null", 0},
    {"alarm", 7},   {"backspace", 8},  {"escape", 0x1B}, {"delete", 0x7F},   {"nul", 0},
    {"esc", 0x1B},  {"altmode", 0x1B}, {"rubout", 0x7F}, {"linefeed", '\n'},
};

const char *char_name(uint32_t code) {
  for (size_t i = 0; i < COUNT_OF(names); i++)
    if (names[i].code == code)
      return names[i].name;
  return NULL;
}

int32_t char_named(const char *name, size_t length) {
  for (size_t i = 0; i < COUNT_OF(names); i++)
    if (strlen(names[i].name) == length && strncasecmp(names[i].name, name, length) == 0)
      return names[i].code;
  return length == 4 && strncasecmp(name, "page", 4) == 0 ? '\f' : -1;
}

static const char escape_letters[] = "abtnr";
static const char escaped_chars[] = "\a\b\t\n\r";

char escape_letter(uint32_t code) {
  for (size_t i = 0; escaped_chars[i]; i++)
    if ((uint32_t)escaped_chars[i] == code)
      return escape_letters[i];
  return 0;
}

int32_t char_escaped_by(uint8_t letter) {
  for (size_t i = 0; escape_letters[i]; i++)
    if ((uint8_t)escape_letters[i] == letter)
      return (uint8_t)escaped_chars[i];
  return letter == '"' || letter == '\\' || letter == '|' || letter == '\'' ? letter : -1;
}

/* Errs on the side of bars, since other readers take more for numbers than ours does. */
static bool looks_like_number(const char *text) {
  const bool has_sign = *text == '+' || *text == '-';
  text += has_sign;
  if (has_sign && (strcasecmp(text, "i") == 0 || strncasecmp(text, "inf.0", 5) == 0 ||
                   strncasecmp(text, "nan.0", 5) == 0))
    return true;
  if (strcmp(text, ".") == 0)
    return true;
  text += *text == '.';
  return *text >= '0' && *text <= '9';
}

bool symbol_needs_bars(const char *text, size_t length) {
  if (length == 0 || text[0] == '#' || looks_like_number(text))
    return true;
  for (size_t at = 0; at < length;) {
    uint32_t code = (uint8_t)text[at];
    const enum byte_class class = byte_classes[code];
    at += class == BYTE_PLAIN ? 1 : utf8_decode((const uint8_t *)text + at, length - at, &code);
    if (class == BYTE_SUSPECT ? char_complaint(code) != NULL : class != BYTE_PLAIN)
      return true;
    if (code == '\'' || code == '`' || code == ',' || code == '\\')
      return true;
  }
  return false;
}

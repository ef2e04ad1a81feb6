/* The x86-64 encoder, against Capstone's disassembler. */
#include "tests/unit/check.h"

#ifndef NO_NATIVE_TIER

#include "vm/native/x86.h"

#include <capstone/capstone.h>

static _Alignas(16) uint8_t memory[512];
static struct assembler code;
static csh capstone;

static const char *const wide[] = {"rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi",
                                   "r8",  "r9",  "r10", "r11", "r12", "r13", "r14", "r15"};
static const char *const narrow[] = {"eax", "ecx", "edx",  "ebx",  "esp",  "ebp",  "esi",  "edi",
                                     "r8d", "r9d", "r10d", "r11d", "r12d", "r13d", "r14d", "r15d"};
static const char *const bytes[] = {"al",  "cl",  "dl",   "bl",   "spl",  "bpl",  "sil",  "dil",
                                    "r8b", "r9b", "r10b", "r11b", "r12b", "r13b", "r14b", "r15b"};
static const char *const floats[] = {"xmm0",  "xmm1",  "xmm2",  "xmm3", "xmm4",  "xmm5",
                                     "xmm6",  "xmm7",  "xmm8",  "xmm9", "xmm10", "xmm11",
                                     "xmm12", "xmm13", "xmm14", "xmm15"};

/* What was written since `start` must be exactly one instruction, and read as the format says. */
#define EXPECT_FROM(start, ...)                                                                    \
  do {                                                                                             \
    char wanted[200];                                                                              \
    snprintf(wanted, sizeof wanted, __VA_ARGS__);                                                  \
    expect(start, wanted);                                                                         \
  } while (0)
#define EXPECT(...) EXPECT_FROM(memory, __VA_ARGS__)

static void expect(const uint8_t *start, const char *wanted) {
  cs_insn *read = NULL;
  const size_t length = (size_t)(code.at - start);
  const size_t count = cs_disasm(capstone, start, length, (uint64_t)(start - memory), 0, &read);
  char got[256] = "";
  if (count == 1 && read->size == length)
    snprintf(got, sizeof got, "%s%s%s", read->mnemonic, read->op_str[0] ? " " : "", read->op_str);
  CHECK_TEXT(got, wanted);
  cs_free(read, count);
  code.at = memory;
}

static void operations_take_all_registers(void) {
  static const struct {
    enum x86_operation operation;
    const char *name, *const *reg, *const *place;
    bool is_to_place;
  } forms[] = {
      {LOAD, "mov", wide, wide},
      {LOAD_32, "mov", narrow, narrow},
      {LOAD_8, "movzx", narrow, bytes},
      {STORE, "mov", wide, wide, true},
      {STORE_32, "mov", narrow, narrow, true},
      {STORE_8, "mov", bytes, bytes, true},
      {ADD, "add", wide, wide},
      {OR, "or", wide, wide},
      {AND, "and", wide, wide},
      {SUBTRACT, "sub", wide, wide},
      {XOR, "xor", wide, wide},
      {COMPARE, "cmp", wide, wide},
      {COMPARE_32, "cmp", narrow, narrow},
      {TEST, "test", wide, wide, true},
      {MULTIPLY, "imul", wide, wide},
      {MOVE_IF + IF_LESS, "cmovl", wide, wide},
      {FLOAT_COPY, "movaps", floats, floats},
      {FLOAT_CLEAR, "xorps", floats, floats},
      {FLOAT_LOAD, "movsd", floats, floats},
      {FLOAT_STORE, "movsd", floats, floats, true},
      {FLOAT_ROOT, "sqrtsd", floats, floats},
      {FLOAT_ADD, "addsd", floats, floats},
      {FLOAT_MULTIPLY, "mulsd", floats, floats},
      {FLOAT_SUBTRACT, "subsd", floats, floats},
      {FLOAT_DIVIDE, "divsd", floats, floats},
      {FLOAT_COMPARE, "ucomisd", floats, floats},
      {FLOAT_FROM_BITS, "movq", floats, wide},
      {FLOAT_TO_BITS, "movq", floats, wide, true},
      {FLOAT_FROM_INTEGER, "cvtsi2sd", floats, wide},
      {FLOAT_TO_INTEGER, "cvttsd2si", wide, floats},
  };
  for (size_t i = 0; i < sizeof forms / sizeof forms[0]; i++)
    for (int reg = 0; reg < REGISTER_COUNT; reg++)
      for (int other = 0; other < REGISTER_COUNT; other++) {
        const char *const names[] = {forms[i].reg[reg], forms[i].place[other]};
        x86(&code, forms[i].operation, reg, in(other));
        EXPECT("%s %s, %s", forms[i].name, names[forms[i].is_to_place],
               names[!forms[i].is_to_place]);
      }
}

static void memory_takes_all_bases_and_indices(void) {
  static const struct {
    int32_t number;
    const char *text;
  } offsets[] = {{0, ""}, {127, " + 0x7f"}, {128, " + 0x80"}, {-128, " - 0x80"}, {-129, " - 0x81"}};
  for (size_t i = 0; i < sizeof offsets / sizeof offsets[0]; i++)
    for (int base = 0; base < REGISTER_COUNT; base++) {
      x86(&code, LOAD, R9, at(base, offsets[i].number));
      EXPECT("mov r9, qword ptr [%s%s]", wide[base], offsets[i].text);
      for (int index = 0; index < REGISTER_COUNT; index++) {
        if (index == RSP)
          continue;
        x86(&code, LOAD_ADDRESS, RCX, at_index(base, index, 3, offsets[i].number));
        EXPECT("lea rcx, [%s + %s*8%s]", wide[base], wide[index], offsets[i].text);
      }
    }
  x86(&code, COMPARE, R15, at_thread(0x40));
  EXPECT("cmp r15, qword ptr fs:[0x40]");
  x86(&code, ADD, RAX, at_nearby(memory + 0x107));
  EXPECT("add rax, qword ptr [rip + 0x100]");
}

static void immediates_have_each_width(void) {
  for (int reg = 0; reg < REGISTER_COUNT; reg++) {
    x86_immediate(&code, SUBTRACT, in(reg), 0x7f);
    EXPECT("sub %s, 0x7f", wide[reg]);
    x86_immediate(&code, COMPARE, in(reg), 0x80);
    EXPECT("cmp %s, 0x80", wide[reg]);
    x86_immediate(&code, COMPARE_32, in(reg), 0x80);
    EXPECT("cmp %s, 0x80", narrow[reg]);
    x86_immediate(&code, STORE, at(reg, 0x10), 0x21e);
    EXPECT("mov qword ptr [%s + 0x10], 0x21e", wide[reg]);
    x86_multiply_by(&code, RAX, in(reg), 0x1000);
    EXPECT("imul rax, %s, 0x1000", wide[reg]);
    x86_test_byte(&code, in(reg), 0xf);
    EXPECT("test %s, 0xf", bytes[reg]);
    x86_compare_byte(&code, in(reg), 0xe);
    EXPECT("cmp %s, 0xe", bytes[reg]);
    x86_constant(&code, reg, 0xffffffff);
    EXPECT("mov %s, 0xffffffff", narrow[reg]);
    x86_constant(&code, reg, 0x123456789a);
    EXPECT("movabs %s, 0x123456789a", wide[reg]);
    x86_shift(&code, SHIFT_SIGNED, reg, 3);
    EXPECT("sar %s, 3", wide[reg]);
    x86_shift(&code, ROTATE_LEFT, reg, 5);
    EXPECT("rol %s, 5", wide[reg]);
    x86_unary(&code, DIVIDE, in(reg));
    EXPECT("idiv %s", wide[reg]);
    x86_unary(&code, JUMP_THROUGH, in(reg));
    EXPECT("jmp %s", wide[reg]);
    x86_push(&code, reg);
    EXPECT("push %s", wide[reg]);
    x86_pop(&code, reg);
    EXPECT("pop %s", wide[reg]);
  }
}

static void jumps_reach_their_targets(void) {
  static const char *const names[] = {"jo",  "jno", "jb",  "jae", "je",  "jne", "jbe", "ja", "js",
                                      "jns", "jp",  "jnp", "jl",  "jge", "jle", "jg",  "jmp"};
  for (enum condition condition = IF_OVERFLOW; condition <= ALWAYS; condition++) {
    for (const uint8_t *start = memory + 0x8a; start < memory + 0x92; start++) {
      code.at = start;
      x86_jump(&code, condition, memory + 0x10);
      EXPECT_FROM(start, "%s 0x10", names[condition]);
      code.at = start;
      const uint8_t *const end = x86_open_jump(&code, condition);
      CHECK_EQUAL((uintptr_t)(end - 4) / 8, (uintptr_t)(end - 1) / 8);
      x86_retarget(&code, end, memory + 0x1f0);
      EXPECT_FROM(start, "%s 0x1f0", names[condition]);
    }
  }
  x86_call(&code, memory + 0x123);
  CHECK(x86_call_target(memory) == memory + 0x123);
  EXPECT("call 0x123");
}

int main(void) {
  if (cs_open(CS_ARCH_X86, CS_MODE_64, &capstone) != CS_ERR_OK)
    return 1;
  code.at = memory;
  RUN(operations_take_all_registers);
  RUN(memory_takes_all_bases_and_indices);
  RUN(immediates_have_each_width);
  RUN(jumps_reach_their_targets);
  cs_close(&capstone);
  return check_report();
}

#else

#include "vm/native/native.h"

static void the_tier_stays_off(void) {
  native_start(&(struct vm_options){.tier = TIER_NATIVE_AT_ONCE});
  CHECK_EQUAL(native_starting_heat, 0);
}

int main(void) {
  RUN(the_tier_stays_off);
  return check_report();
}

#endif

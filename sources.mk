# The C files of each floor, one to a line. Headers, lib/ and tests/ are found without a list.

# The collector, and the Boehm back end that takes its place in mult-boot.
GC_C =
GC_C += runtime/gc/descriptor.c
BOEHM_C =
BOEHM_C += runtime/gc/boehm/boehm.c
BOEHM_C += runtime/gc/descriptor.c

RUNTIME_C =
RUNTIME_C += runtime/equal.c
RUNTIME_C += runtime/error.c
RUNTIME_C += runtime/hash.c
RUNTIME_C += runtime/table.c
RUNTIME_C += runtime/escape.c
RUNTIME_C += runtime/number/arithmetic.c
RUNTIME_C += runtime/number/bitwise.c
RUNTIME_C += runtime/number/elementary.c
RUNTIME_C += runtime/number/format.c
RUNTIME_C += runtime/number/identity.c
RUNTIME_C += runtime/number/integer.c
RUNTIME_C += runtime/number/limbs.c
RUNTIME_C += runtime/number/numeric_vector.c
RUNTIME_C += runtime/number/parse.c
RUNTIME_C += runtime/number/rational.c
RUNTIME_C += runtime/number/shortest.c
RUNTIME_C += runtime/object.c

VM_C =
VM_C += vm/report.c
VM_C += vm/primitives/repl.c
VM_C += vm/serial_read.c
VM_C += vm/serial_write.c
VM_C += vm/bytecode.c
VM_C += vm/primitives/arguments.c
VM_C += vm/primitives/equivalence.c
VM_C += vm/primitives/errors.c
VM_C += vm/primitives/lists.c
VM_C += vm/primitives/arithmetic.c
VM_C += vm/primitives/bits.c
VM_C += vm/primitives/elementary.c
VM_C += vm/primitives/flonums.c
VM_C += vm/primitives/integers.c
VM_C += vm/primitives/number_conversions.c
VM_C += vm/primitives/numeric_vectors.c
VM_C += vm/primitives/random.c
VM_C += vm/primitives/records.c
VM_C += vm/primitives/reflection.c
VM_C += vm/primitives/tables.c
VM_C += vm/primitives/vectors.c

COMPILER_C =
COMPILER_C += compiler/container.c
COMPILER_C += compiler/arena.c

CLI_C =
CLI_C += cli/compile.c
CLI_C += cli/executable.c
CLI_C += cli/main.c
CLI_C += cli/make_image.c
CLI_C += cli/messages.c
CLI_C += cli/options.c
CLI_C += cli/output_file.c
CLI_C += cli/run.c
CLI_C += cli/signals.c
CLI_C += cli/statistics.c
CLI_C += cli/repl/commands.c
CLI_C += cli/repl/describe.c
CLI_C += cli/repl/editor.c
CLI_C += cli/repl/entry.c
CLI_C += cli/repl/history.c
CLI_C += cli/repl/input.c
CLI_C += cli/repl/nesting.c
CLI_C += cli/repl/readline.c
CLI_C += cli/repl/repl.c

# Each C file is compiled once. mult-boot is those objects on Boehm GC; it compiles lib/ into the
# image. mult is the same objects on our collector, with the image inside.

include sources.mk

AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir) -I$(srcdir)/include $(FFI_CFLAGS) $(BOEHM_CFLAGS)

# The same objects go into the shared libraries. With hidden visibility that costs the command
# nothing: the linker turns their GOT and TLS loads into constants.
AM_CFLAGS = -std=gnu11 -pthread -fPIC -fvisibility=hidden -fno-strict-aliasing -ffp-contract=off \
  -Wall -Wextra -Wno-unused-parameter -Wno-missing-field-initializers \
  $(CHECK_CFLAGS) $(SANITIZER_FLAGS)
ARFLAGS = cr
AM_MAKEFLAGS = --no-print-directory
AM_LDFLAGS = -Wl,--as-needed
SYSTEM_LIBS = -lgmp -lunistring $(FFI_LIBS) -lm

CORE_C = $(RUNTIME_C) $(VM_C) $(COMPILER_C)

bin_PROGRAMS = mult
mult_SOURCES = $(CLI_C) $(CORE_C) $(GC_C)
mult_LDADD = image.o $(SYSTEM_LIBS)
mult_DEPENDENCIES = image.o

noinst_PROGRAMS = mult-boot
mult_boot_SOURCES = $(CLI_C) $(CORE_C) $(BOEHM_C)
mult_boot_LDADD = no-image.o $(SYSTEM_LIBS) $(BOEHM_LIBS)
mult_boot_DEPENDENCIES = no-image.o

# Compiles without linking.
.PHONY: objects
objects: $(mult_OBJECTS) $(mult_boot_OBJECTS)

# The assembler takes these in, so the compiler cannot list them as dependencies.
cli/report/page.$(OBJEXT): $(wildcard $(srcdir)/cli/report/page/*)

# ---- The image ----

# The folders are here too, so that removing a file counts as a change.
LIB_FILES := $(shell find $(srcdir)/lib)

# The image is the same on every processor, so a build that cannot run its own mult-boot, or runs
# it slowly, names that of another build.
MULT_BOOT = mult-boot

mult.image: $(MULT_BOOT) $(LIB_FILES)
	$(AM_V_GEN)'$(dir $(MULT_BOOT))$(notdir $(MULT_BOOT))' make-image $(srcdir)/lib -o $@

image.o: compiler/image_bytes.S mult.image
	$(AM_V_CC)$(CC) -DIMAGE_FILE='"mult.image"' -c -o $@ $(srcdir)/compiler/image_bytes.S

no-image.o: compiler/image_bytes.S
	$(AM_V_CC)$(CC) -c -o $@ $(srcdir)/compiler/image_bytes.S

CLEANFILES = mult.image

# ---- Tests: tests/run finds them by their folders ----

# A unit test takes from this archive only what it uses.
check_LIBRARIES = libinternal.a
libinternal_a_SOURCES = $(EMBED_C) $(CORE_C) $(GC_C) $(MULTGC_C)

UNIT_TESTS := $(patsubst $(srcdir)/%.c,%.test,$(wildcard $(srcdir)/tests/unit/*.c))

tests/unit/%.test: tests/unit/%.c libinternal.a no-image.o
	@$(MKDIR_P) tests/unit
	$(AM_V_CCLD)$(COMPILE) -MMD -MP -MF $@.d -MT $@ $(AM_LDFLAGS) $(LDFLAGS) -o $@ $< \
	  $(UNIT_EXTRAS) libinternal.a $(UNIT_IMAGE) $(SYSTEM_LIBS) $(LIBS)

UNIT_IMAGE = no-image.o
tests/unit/embed.test: UNIT_IMAGE = image.o
tests/unit/embed.test: image.o

# The instruction encoder is checked against a real disassembler.
if NATIVE_X86
tests/unit/x86.test: LIBS += -lcapstone
else
tests/unit/x86.test: private CPPFLAGS += -DNO_NATIVE_TIER
endif

-include $(wildcard tests/unit/*.test.d)

CLEANFILES += $(UNIT_TESTS) $(UNIT_TESTS:=.d)

# `make check ONLY='unit scheme/lists'` runs the tests whose paths contain one of the words.
check-local: all $(UNIT_TESTS)
	@$(srcdir)/tests/run --build . $(if $(SANITIZER_FLAGS),--timeout 3600) $(ONLY)

# ---- Benchmarks: `make bench ONLY=parallel` runs one part ----

.PHONY: bench
bench: all
	@MULT='$(abs_builddir)/mult' BUILD='$(abs_builddir)' CC='$(CC)' $(srcdir)/bench/run $(ONLY)

include tests/stress.mk
include packaging/install.mk

# The long runs, which `make check` only samples. docs/testing.md describes them.

# ---- Fuzzing: `make fuzz ONLY=reader SECONDS=60` ----

FUZZ_WRAP = -Wl,--wrap=run_for_macro
FUZZ_OPTIONS = -O1 -g -fsanitize=fuzzer-no-link -fno-sanitize-coverage=stack-depth \
  -fsanitize-coverage-ignorelist=$(abs_srcdir)/tests/fuzz/uncovered.txt

fuzzer: tests/fuzz/driver.c tests/fuzz/targets.c libinternal.a image.o
	$(AM_V_CCLD)$(COMPILE) -fsanitize=fuzzer $(FUZZ_WRAP) $(LDFLAGS) -o $@ $^ $(SYSTEM_LIBS) $(LIBS)

tests/unit/fuzz_corpus.test: UNIT_IMAGE = image.o
tests/unit/fuzz_corpus.test: UNIT_EXTRAS = $(FUZZ_WRAP) $(srcdir)/tests/fuzz/targets.c
tests/unit/fuzz_corpus.test: image.o tests/fuzz/targets.c

fuzz/Makefile:
	$(MKDIR_P) fuzz
	cd fuzz && '$(abs_srcdir)/configure' --quiet --enable-sanitizer=address,undefined \
	  CC='$(CLANG)' CFLAGS='$(FUZZ_OPTIONS)'

.PHONY: fuzz
fuzz: mult fuzz/Makefile
	$(MAKE) $(AM_MAKEFLAGS) -C fuzz MULT_BOOT=../mult-boot fuzzer
	$(srcdir)/tests/fuzz/run --build . --seconds $(SECONDS) $(ONLY)

CLANG = clang
SECONDS = 600

# ---- Faults: `make faults ONLY=malloc` ----

tests/faults/shim.so: tests/faults/shim.c
	@$(MKDIR_P) tests/faults
	$(AM_V_CCLD)$(CC) -D_GNU_SOURCE -O1 -Wall -Wextra $(CHECK_CFLAGS) -shared -fPIC -o $@ $< $(LIBS)

check_DATA = tests/faults/shim.so
CLEANFILES += tests/faults/shim.so

.PHONY: faults
faults: mult tests/faults/shim.so
	$(srcdir)/tests/faults/sweep --build . $(ONLY)

# ---- The soak: `make soak SECONDS=60 SEED=7` ----

SEED = 1

.PHONY: soak
soak: mult tests/faults/shim.so
	$(srcdir)/tests/soak/run . $(SECONDS) $(SEED)

# ---- Another processor: `make check-aarch64 ONLY=scheme/` ----

.PHONY: check-aarch64
check-aarch64: mult-boot
	+$(srcdir)/tests/aarch64 . $(ONLY)

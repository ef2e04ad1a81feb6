# The C libraries, the manual page, and what `make install` and `make dist` take.

# ---- C libraries: each is shared and static, and exports only its header's names ----

library_names = $(patsubst gc,multgc,$(basename $(notdir $(public_includes))))
public_includes := $(wildcard $(srcdir)/include/mult/*.h)
ABI_VERSION = 0
library_files = $(library_names:%=lib%.a) $(library_names:%=lib%.so.$(ABI_VERSION))

libmultgc.a libmultgc.so.$(ABI_VERSION): $(MULTGC_C:.c=.o) $(GC_C:.c=.o)
libmult.a libmult.so.$(ABI_VERSION): $(EMBED_C:.c=.o) $(CORE_C:.c=.o) $(GC_C:.c=.o) image.o

libmultgc.so.$(ABI_VERSION) libmult.so.$(ABI_VERSION):
	$(AM_V_CCLD)$(LINK) -shared -Wl,-soname,$@ $^ $(SYSTEM_LIBS) $(LIBS)

# The objects are joined first, so that the hidden names among them can be made local.
libmultgc.a libmult.a:
	$(AM_V_AR)$(CC) -r -nostdlib -o $(@:.a=.o) $^ && $(OBJCOPY) --localize-hidden $(@:.a=.o) && \
	  rm -f $@ && $(AR) crs $@ $(@:.a=.o) && rm $(@:.a=.o)

all-local: $(library_files)
CLEANFILES += $(library_files)

# ---- The manual page ----

nodist_man1_MANS = mult.1
CLEANFILES += mult.1

mult.1: packaging/mult.1.in packaging/options.sed cli/options.def Makefile | mult-boot
	$(AM_V_GEN)./mult-boot --help | sed -f $(srcdir)/packaging/options.sed | \
	  sed -e '/@OPTIONS[@]/{r /dev/stdin' -e 'd;}' -e 's|@VERSION[@]|$(VERSION)|' \
	    -e 's|@docdir[@]|$(docdir)|' $(srcdir)/packaging/mult.1.in >$@

# ---- Installing ----

completiondir = $(datadir)/bash-completion/completions
documents = README.md LICENSE $(shell cd $(srcdir) && find docs examples -type f)

install-exec-local: $(library_files)
	$(MKDIR_P) "$(DESTDIR)$(libdir)/pkgconfig"
	$(INSTALL_DATA) $(library_files) "$(DESTDIR)$(libdir)"
	$(INSTALL_DATA) $(library_names:=.pc) "$(DESTDIR)$(libdir)/pkgconfig"
	for name in $(library_names); do \
	  ln -sf lib$$name.so.$(ABI_VERSION) "$(DESTDIR)$(libdir)/lib$$name.so" || exit; done

install-data-local:
	$(MKDIR_P) "$(DESTDIR)$(includedir)/mult" "$(DESTDIR)$(completiondir)"
	$(INSTALL_DATA) $(public_includes) "$(DESTDIR)$(includedir)/mult"
	$(INSTALL_DATA) $(srcdir)/packaging/completion.bash "$(DESTDIR)$(completiondir)/mult"
	@for file in $(documents); do $(MKDIR_P) "$(DESTDIR)$(docdir)/$$(dirname $$file)" && \
	  $(INSTALL_DATA) $(srcdir)/$$file "$(DESTDIR)$(docdir)/$$file" || exit; done

uninstall-local:
	for file in $(library_files) $(library_names:%=lib%.so) $(library_names:%=pkgconfig/%.pc); do \
	  rm -f "$(DESTDIR)$(libdir)/$$file"; done
	for file in $(notdir $(public_includes)); do rm -f "$(DESTDIR)$(includedir)/mult/$$file"; done
	@for file in $(documents); do rm -f "$(DESTDIR)$(docdir)/$$file"; done
	rm -f "$(DESTDIR)$(completiondir)/mult"

# ---- The tarball ----

# These are prerequisites of `dist`, so a bare `bench` here would run the benchmarks.
EXTRA_DIST = bootstrap LICENSE README.md CONTRIBUTING.md .clang-format .clang-tidy .ci \
  docs examples include lib packaging \
  $(shell cd $(srcdir) && find bench cli compiler embed runtime vm tests -type f \
    ! -name '*.o' ! -name '*.test*' ! -name .dirstamp ! -path '*/.deps/*')

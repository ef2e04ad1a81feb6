# What users get from `make install` and from a tarball.
load common

in_build() { make -s --no-print-directory -C "$BUILD" "$@"; }

public_names() { nm -g --defined-only "$@" | awk 'NF == 3 { print $3 }'; }

@test "install honours DESTDIR, and uninstall leaves no file" {
  in_build install DESTDIR="$PWD/stage" prefix=/opt/m
  for file in bin/mult include/mult/gc.h lib/libmultgc.so lib/libmultgc.a lib/pkgconfig/multgc.pc \
    share/man/man1/mult.1 share/bash-completion/completions/mult share/doc/mult/docs/repl.md; do
    [ -s "stage/opt/m/$file" ]
  done
  same "$(stage/opt/m/bin/mult stage/opt/m/share/doc/mult/examples/queens.mt 6)" "6 queens: 4 solutions"
  in_build uninstall DESTDIR="$PWD/stage" prefix=/opt/m
  same "$(find stage ! -type d)" ""
}

@test "the C libraries export only public names, and need neither readline nor libgc" {
  is_sanitized && skip "sanitizers add names of their own"
  for library in "$BUILD"/libmult*.a; do
    names=$(public_names "$library" && public_names -D "${library%.a}.so.0")
    has "$names" mult_
    same "$(grep -v '^mult_' <<<"$names")" ""
    lacks "$(ldd "${library%.a}.so.0")" readline
    lacks "$(ldd "${library%.a}.so.0")" libgc.so
  done
  lacks "$(ldd "$BUILD/libmultgc.so.0")" libgmp
}

@test "bash completes options and commands" {
  # shellcheck source=/dev/null
  source "$ROOT/packaging/completion.bash"
  COMP_WORDS=(mult --heap) COMP_CWORD=1 && _mult mult
  same "${COMPREPLY[*]}" --heap-max
  # shellcheck disable=SC2034 # _mult reads them
  COMP_WORDS=(mult comp) COMP_CWORD=1 && _mult mult
  same "${COMPREPLY[*]}" compile
}

@test "the README links every page, and its example is right" {
  for page in "$ROOT"/docs/*.md; do
    has "$(cat "$ROOT/README.md")" "(docs/${page##*/})"
  done
  # shellcheck disable=SC2016 # Markdown's fences
  sed -n '/^```scheme/,/^```/{/^```/!p}' "$ROOT/README.md" >example.mt
  same "$(mult example.mt)" "$(sed -n 's/.*;=> //p' example.mt)"
}

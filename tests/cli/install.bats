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

# Builds examples/c/host.c in the current folder: host_builds PREFIX [--static]
host_builds() {
  read -ra flags < <(PKG_CONFIG_PATH=$1/lib/pkgconfig pkg-config --cflags --libs "${@:2}" mult)
  cc -Wall -Wextra -Werror "$1/share/doc/mult/examples/c/host.c" "${flags[@]}" -o host
  run -0 env LD_LIBRARY_PATH="$1/lib" ./host
  same "${lines[0]}" "the longest path takes 350 steps"
  has "${lines[1]}" "eval:1:7: error: collatz-steps: expected a small positive integer, got seven"
}

# The one test that builds everything afresh, so it does so without optimisation.
# Installs the folder `source`, deletes it, and uses what was installed.
works_without_source() {
  local prefix=$PWD/prefix
  (cd source && ./configure --quiet --prefix="$prefix" CFLAGS=-O0 && make -s -j2 install) >make.log
  rm -rf source

  same "$(prefix/bin/mult prefix/share/doc/mult/examples/queens.mt 6)" "6 queens: 4 solutions"
  prefix/bin/mult prefix/share/doc/mult/examples/mandelbrot.mt small.png 16
  host_builds "$prefix"
  rm prefix/lib/libmult.so*
  host_builds "$prefix" --static
}

@test "a tarball installs a system that works with its sources gone" {
  is_sanitized && skip "it would only repeat the plain build"
  in_build dist >dist.log
  mkdir source
  tar -xzf "$BUILD"/mult-*.tar.gz -C source --strip-components=1
  works_without_source
}

@test "a clone installs a system that works with its sources gone" {
  is_sanitized && skip "it would only repeat the plain build"
  [ -e "$ROOT/.git" ] || skip "these sources are not a repository"
  git clone --quiet "file://$ROOT" source
  (cd source && autoreconf --install) 2>autoreconf.log
  works_without_source
}

# The collector as the command shows it, and as a C library.
load common

CHURN='(do ((i 0 (+ i 1)) (x 0 (make-vector 10 i))) ((= i 500000) (display (vector-ref x 0))))'

@test "--gc-log has a line for each collection" {
  run -0 --separate-stderr mult --gc-log -e '(collect-garbage (quote minor)) (collect-garbage)'
  has "$stderr" "gc 1 minor: pause "
  has "$stderr" "gc 2 full: pause "
}

@test "--gc-log=FILE.jsonl is JSON Lines" {
  mult --gc-log=log.jsonl -e "$CHURN"
  python3 - <<'END'
import json
entries = [json.loads(line) for line in open("log.jsonl")]
assert [entry["collection"] for entry in entries] == list(range(1, len(entries) + 1))
assert len(entries) > 3 and all(entry["bytes_after"] < entry["bytes_before"] for entry in entries)
END
}

@test "a full heap is an error that can be caught, again and again" {
  fails 1 "memory" mult --heap-max=16M -e '(let loop ((x (list))) (loop (cons x x)))'
  same "$(mult --heap-max=16M -e "
    (define (fill) (guard (e (#t (display 'full))) (let loop ((x '())) (loop (cons x x)))))
    (fill) (fill) $CHURN")" fullfull499999
}

@test "a full heap is reported even if a safepoint finds it" {
  same "$(mult --heap-max=16M -e "
    (define (fill x kept) (fill (+ x 1e100) (cons x kept)))
    (guard (e (#t (display 'full))) (fill 1e100 '()))")" full
}

@test "it runs under a limit on addresses" {
  ! is_sanitized || skip "sanitizers need more addresses"
  same "$(ulimit -v 500000 && mult -j2 -e "$CHURN")" 499999
  fails 1 "memory" sh -c 'ulimit -v 500000 && mult -e "(let loop ((x 0)) (loop (cons x x)))"'
}

@test "symbols that nothing holds are collected" {
  same "$(mult --heap-max=16M -e '
    (do ((i 0 (+ i 1))) ((= i 1000000) (display (eq? (string->symbol "car") (quote car))))
      (symbol->string (string->symbol (number->string i))))')" "#t"
}

@test "the cache example closes what is dropped" {
  run -0 mult "$ROOT/examples/cache.mt"
  has "$output" "the same handle again: #t"
  has "$output" $'closed letter\nstill open: ("settings")\nread SETTINGS'
}

@test "the C example builds against the installed libmultgc" {
  ! is_sanitized || skip "the example is built without sanitizers"
  make -s -C "$BUILD" install-exec-local install-data-local DESTDIR="$PWD/root" >install.log
  found=$(dirname "$(find root -name multgc.pc)")
  read -ra flags < <(PKG_CONFIG_SYSROOT_DIR=$PWD/root PKG_CONFIG_PATH=$found \
    pkg-config --cflags --libs multgc)
  cc -O2 -Wall -Wextra -Werror "$ROOT/examples/c/words.c" "${flags[@]}" -o words
  awk 'BEGIN { for (i = 0; i < 200000; i++) print (i * 7919) % 5003 }' >input
  LD_LIBRARY_PATH=$found/.. ./words <input >output
  LC_ALL=C sort input | uniq -c | sed 's/^ *//' | cmp - output
}

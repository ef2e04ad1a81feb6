# mult compile, mult disasm, and files that are damaged or from another release.
load common

setup() {
  cd "$BATS_TEST_TMPDIR" || return
  echo '(define-library (greeting) (export greeting) (import (scheme base))
          (begin (define (greeting) "hello")))' >greeting.sld
  echo '(import (scheme base) (scheme write) (scheme process-context) (greeting))
        (display (greeting)) (for-each display (cdr (command-line)))' >hello.mt
}

edit() { python3 "$ROOT/tests/cli/edit_mtc.py" "$@"; }

@test "a .mtc file needs no sources, and is the same each time" {
  mult compile hello.mt
  mult compile -j3 --gc-stress=500 -o again.mtc hello.mt
  cmp hello.mtc again.mtc
  rm hello.mt greeting.sld
  mv hello.mtc renamed
  same "$(mult renamed !)" 'hello!'
}

@test "constants keep their values, sharing and cycles" {
  data='(1 -1152921504606846976 1e300 -0.0 2/3 1+2i 123456789012345678901234567890 #\λ "é" |a b| #u8(1) #(#t ()) #0=(x . #0#))'
  echo "(write '$data)" >data.mt
  mult compile data.mt
  same "$(mult data.mtc)" "$(mult data.mt)"
}

@test "compile runs nothing, and warns" {
  echo '(display "ran") (define (f) (frobnicate (car 1 2)))' >odd.mt
  run -0 --separate-stderr mult compile odd.mt
  same "$output" ""
  has "$stderr" "odd.mt:1:30: warning:"
  has "$stderr" "car"
}

@test "a failure leaves the old output whole, and nothing else" {
  mult compile hello.mt
  cp hello.mtc saved
  before=$(ls -A -I "separate-stderr*")
  echo ";$(seq -s ' ' 999)" >>hello.mt
  fails 1 "cannot write hello.mtc: File too large" sh -c 'ulimit -f 1 && mult compile hello.mt'
  echo '(' >hello.mt
  fails 1 "hello.mt:1:1" mult compile hello.mt
  cmp hello.mtc saved
  same "$(ls -A -I "separate-stderr*")" "$before"
}

@test "sources are never overwritten" {
  fails 1 "overwrite" mult compile hello.mt -o ./hello.mt
  fails 1 "overwrite" mult compile hello.mt -o greeting.sld
  cp hello.mt bare
  fails 1 "overwrite" mult compile bare --exe
  same "$(mult bare)" hello
}

@test "the output may be a link, a pipe or a device" {
  touch real.mtc && ln -s real.mtc link.mtc
  mult compile hello.mt -o link.mtc
  [ -L link.mtc ]
  mult compile hello.mt -o /dev/stdout | cmp - real.mtc
  fails 1 "No space" mult compile hello.mt -o /dev/full
  fails 1 "cannot write no/such.mtc" mult compile hello.mt -o no/such.mtc
}

@test "disasm lists source and bytecode alike" {
  mult compile hello.mt
  run -0 mult disasm hello.mt
  has "$output" greeting
  same "$(mult disasm hello.mtc)" "$output"
}

@test "truncated, damaged and foreign files are refused" {
  mult compile hello.mt
  size=$(wc -c <hello.mtc)
  for length in 0 3 8 47 48 $((size - 1)); do
    head -c $length hello.mtc >short.mtc
    fails 1 "short.mtc is truncated" mult short.mtc
  done
  for place in 0 8 24 32 40 60 $((size - 1)); do
    edit hello.mtc bad.mtc --flip $place
    fails 1 "damaged" mult bad.mtc
  done
  cp hello.mt text.mtc
  fails 1 "not a Mult bytecode file" mult text.mtc
  fails 1 "error" mult "$MULT"
  edit hello.mtc new.mtc --flip 9 --seal
  fails 1 "newer format" mult new.mtc
}

@test "damage behind a good checksum never crashes the loader" {
  mult compile hello.mt
  edit hello.mtc bad.mtc --seal --try-each mult disasm
}

@test "nor does it crash eval, which uses a library's saved macros and inlines its procedures" {
  cat >tools.sld <<'END'
(define-library (tools) (export table twice second (rename if when-else))
  (import (only (scheme base) define define-syntax syntax-rules ... if let list car cdr quote +))
  (begin
    (define (second items) (let ((rest (cdr items))) (if rest (car rest) 'none)))
    (define-syntax table
      (syntax-rules (of) ((_ of #(key item ...) ... . end) (list '(key #(item ...)) ... end))))
    (define-syntax define-doubler
      (syntax-rules () ((_ name) (define-syntax name (syntax-rules () ((_ x) (let ((t x)) (+ t t))))))))
    (define-doubler twice)))
END
  echo "(import (only (scheme base) quote) (scheme eval) (scheme write) (only (tools)))
        (write (eval '(when-else 1 (table of #(a 1 2) #(b) . 3) (twice (second (table of . 4))))
                     (environment '(tools))))" >user.mt
  mult compile user.mt
  same "$(mult user.mtc)" "((a #(1 2)) (b #()) 3)"
  edit user.mtc bad.mtc --seal --same-listing --try-each mult
}

@test "code for another release is compiled again from the sources inside" {
  mkdir parts
  echo '(define (fault) (car 5))' >parts/fault.scm
  echo '(include "parts/fault.scm") (flush-output-port) (fault)' >>hello.mt
  mult compile hello.mt
  rm -r hello.mt greeting.sld parts
  edit hello.mtc other.mtc --flip 32 --flip -1 --flip -9 --seal
  fails 1 "parts/fault.scm:1:17: error: car" mult other.mtc
  same "$output" hello
}

@test "a file of each format version still runs" {
  for file in "$ROOT"/tests/cli/old/*.mtc; do
    same "$(mult "$file")" "hello from a library: 55"
  done
}

@test "an executable stands alone, and its arguments are its own" {
  mult compile hello.mt --exe
  mkdir elsewhere && mv hello elsewhere/ && rm hello.mt greeting.sld
  same "$(env -i elsewhere/hello --help -j2)" "hello--help-j2"
  lacks "$(ldd elsewhere/hello)" readline
  fails 0 "workers:" env MULT_OPTIONS='-j2 --stats' elsewhere/hello
}

# --report: the page, in a browser, and when it is written.
load common

browse() { run -0 python3 "$ROOT/tests/cli/browser.py" "$1"; }

# record PAGE: the page's data, which must be whole.
record() {
  python3 -c 'import json, re, sys
page = open(sys.argv[1], encoding="utf-8").read()
print(json.loads(re.search(r"application/json\">(.*?)</script>", page, re.DOTALL)[1]))' "$1"
}

@test "the page works with no console error, and names stay text" {
  mkdir '<'
  cat >'</script><b>.mt' <<'END'
(define (|</script><b>"&\x5c;<!--| n) (do ((i 0 (+ i 1)) (l '() (cons i l))) ((= i n) (length l))))
(define (part) (future (|</script><b>"&\x5c;<!--| 400000))) ; <b>
(apply + (map (lambda (i) (part)) (iota 40)))
END
  mult -j2 --report=page.html '</script><b>.mt'
  run -1 grep -E 'https?:|src=|@import' page.html
  browse page.html
  has "$output" 'mult </script><b>.mt'
  has "$output" 'tip of flame: </script><b>"&\<!--'
  has "$output" 'future in partscript><b>.mt:2(define (part)'
  has "$output" 'bold elements: 0'
  has "$output" 'Two workers would run this'
  has "$output" 'timeline changes'
  has "$output" 'map changes'
  has "$output" 'flame changes'
  lacks "$output" NaN
  lacks "$output" undefined
}

@test "a program that does not compile has a page too" {
  fails 1 "error:" mult --report=page.html -e '(if)'
  browse page.html
  has "$output" "too short"
  lacks "$output" NaN
}

@test "it is written after an error, an exit, a deadlock and a full heap" {
  for ending in '1 (car 5)' '3 (future (exit 3))' '1 (touch (make-placeholder))' \
    '1 (let grow ((l 0)) (grow (cons l l)))'; do
    rm -f page.html
    run "-${ending%% *}" mult --heap-max=16M --report=page.html \
      -e '(define (worked n) (make-vector n)) (define kept (worked 100000))' -e "${ending#* }"
    has "$(record page.html)" "'worked'"
  done
}

# interrupt FORMS: sends SIGINT once they have begun, and prints the signal that ends the process.
interrupt() {
  python3 -c 'import signal, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE,
                         preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
child.stdout.readline()
child.send_signal(signal.SIGINT)
print(-child.wait())' mult -j2 --report=page.html -e '(import (mult ffi))' \
    -e '(define (worked n) (make-vector n)) (define kept (worked 100000))' \
    -e "(begin (newline) (flush-output-port) $1)"
}

@test "it is written on Ctrl-C" {
  same "$(interrupt '(future (let spin () (spin))) (let spin () (spin))')" 2
  has "$(record page.html)" "'worked'"
}

@test "it is written on Ctrl-C in a call of C that does not stop" {
  same "$(interrupt '((foreign-procedure (open-library) "sem_wait" (quote (bytevector)) (quote int))
                      (make-bytevector 64 0))')" 2
  has "$(record page.html)" "'worked'"
}

@test "many more events than fit leave the page small" {
  mult -j2 --always-split --gc-stress=400 --report=page.html -e '
    (define (fib n) (if (< n 2) n (+ (future (fib (- n 1))) (fib (- n 2)))))
    (fib 25)'
  [ "$(wc -c <page.html)" -lt 3000000 ]
  browse page.html
  has "$output" "down to 1 in"
}

@test "a file that will not do is refused before the program runs" {
  echo '(display "ran")' | tee program >other.mt
  fails 1 "cannot write no/page.html: No such file" mult --report=no/page.html program
  same "$output" ""
  fails 1 "cannot write other.mt: it holds a program" mult --report other.mt </dev/null
  fails 1 "it holds a program" mult --trace=./program program
  same "$(cat program other.mt)" $'(display "ran")\n(display "ran")'
  fails 1 "cannot write /dev/full: No space" mult --report=/dev/full program
}

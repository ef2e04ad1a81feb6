# The REPL on a pipe. tests/terminal/ has it on a terminal.
load common

repl() { printf '%s\n' "$@" | mult -j1; }

@test "results are printed bare, and numbered" {
  # shellcheck disable=SC2016 # Scheme's names
  same "$(repl '(+ 1' ' 2)' '(define x 1)' '"text" (values 4 5)' '(* $1 $4)')" $'3\n"text"\n4\n5\n15'
}

@test "strings, comments and quotes may span lines" {
  same "$(repl '(string-length "a' '(") #| (' '|# #\( ; (' "'" 'b')" $'3\n#\\(\nb'
}

@test "it survives errors" {
  run -0 --separate-stderr repl '(car 5)' '(if)' ')' '(+ 1 1)'
  same "$output" 2
  has "$stderr" "<entry 1>:1:1: error: car"
  has "$stderr" "<entry 2>:1:1: error:"
  has "$stderr" "<entry 3>:1:1: error:"
}

@test "input that ends inside a form is an error" {
  fails 1 "<entry 1>:1:1: error:" repl '(display 1'
}

@test "input that is not UTF-8, or cannot be read, is an error" {
  fails 0 "UTF-8" repl $'(display "caf\xe9")'
  same "$output" ""
  fails 1 "error:" mult <.
}

@test "the program shares the input" {
  same "$(repl '(read-line)' 'some text' '1')" $'"some text"\n1'
}

@test "long, circular and unfinished values print at once" {
  run -0 repl '(make-list 1000000 0)' "'#0=(1 . #0#)" '(make-placeholder)'
  ((${#output} < 5000))
  has "${lines[0]}" "..."
  has "${lines[2]}" "#<placeholder"
}

@test "futures finish before the end" {
  same "$(repl '(define f (future (sleep 0.05) (display "late")))')" late
}

@test ",help lists commands that the manual has too" {
  run -0 repl ,help
  has "$output" ",describe NAME"
  for command in $(echo "$output" | grep -o '^,[a-z]*'); do
    grep -q -e "\`$command" "$ROOT/docs/repl.md"
  done
  fails 0 "unknown command ,nonsense" repl ,nonsense
}

@test ",describe" {
  has "$(repl ',describe vector-ref')" "(vector-ref vector "
  has "$(repl ',d future')" "parallel"
  has "$(repl '(define (mine a b . more) a)' ',describe mine')" "(mine a b . more)"
  has "$(repl '(define (down n to) (if (< n to) n (down (- n 1) to)))' ',d down')" "(down n to)"
  has "$(repl '(define (same x) x)' ',describe same')" "at <entry 1>:1:1."
  has "$(repl '(define n 7)' ',describe n')" "value is 7"
  fails 0 "did you mean" repl ',describe vectr-ref'
}

@test ",apropos" {
  run -0 repl ',apropos string->'
  has "$output" "string->symbol"
  has "$output" "(scheme base)"
}

@test ",import and ,load" {
  echo '(define loaded 12)' >'a file.mt'
  same "$(repl ',import (prefix (scheme base) my-)' ',load a file.mt' '(my-+ loaded 1)')" 13
  fails 0 "absent.mt" repl ',load "absent.mt"'
}

@test ",time ,expand ,disasm and ,gc" {
  run -0 repl ',time (+ 1 2)'
  same "${lines[0]}" 3
  has "${lines[1]}" "s real"
  has "$(repl ',expand (when a b)')" "(if a"
  local long=a-name-that-is-long-enough-to-fill-half-of-a-line
  same "$(repl ",expand (lambda () (and $long $long))")" \
    "$(printf '%s\n' '(lambda ()' "  (if $long" "      $long" '      #f))')"
  has "$(repl '(define (twice x) (+ x x))' ',disasm twice')" twice
  has "$(repl ',gc')" "bytes in use"
}

@test ",describe has a summary for every procedure and keyword of every library" {
  repl ',apropos ""' | sed 's/^\([^ ]*\).*/,describe \1/' >commands
  mult <commands >described 2>&1
  (($(wc -l <described) > 3000))
  same "$(grep -B1 -e '^  A keyword\.$' -e '^  A procedure (built' -e 'error:' described)" ""
}

@test "importing a built-in again does not hide its later definition" {
  same "$(repl '(define (f) (abs -1))' '(import (scheme base))' '(define (abs x) 2)' '(f)')" 2
}

@test "a continuation outlives its entry" {
  same "$(repl '(define k #f)' '(+ 1 (call/cc (lambda (c) (set! k c) 1)))' '(k 10)')" $'2\n11'
  same "$(mult -e '(define k #f) (display (call/cc (lambda (c) (set! k c) 1))) (k 2)')" 12
}

@test "a stopped entry shows its live variables, and resumes" {
  run -0 --separate-stderr repl \
    '(define (total items) (if (null? items) base (+ (total (cdr items)) (car items))))' \
    "(total '(1 2))" ',groups' ',backtrace' '(define base 100)' ',resume' ',groups'
  has "$output" "group 2: 1 task, stopped: unbound variable base"
  has "$output" $'in total at <entry 1>:1:49\n    items = (1 2)'
  has "$output" $'103\n; no group'
}

@test "an error stops the futures of its entry, and ,kill runs their exits" {
  run -0 --separate-stderr repl '(define p (make-placeholder))' \
    '(define (child) (dynamic-wind list (lambda () (touch p) (display "woke")) (lambda () (display "left"))))' \
    '(begin (future (child)) (car 0))' '(determine! p 1)' '(sleep 0.02)' ',tasks' ',kill' ',groups'
  has "${lines[0]}" "task 1 (main): stopped at <entry 3>"
  has "${lines[1]}" "task 2 (future): stopped"
  same "${lines[2]}" left
  same "${lines[4]}" "; no group is stopped or running"
}

@test "a deadlocked entry can be freed by a later one" {
  run -0 --separate-stderr repl '(define p (make-placeholder))' '(+ p 1)' '(determine! p 1)' ',resume'
  has "$stderr" "<entry 2>:1:1: error: deadlock"
  same "$output" 2
}

@test "errors in eval, and endless recursion, leave the REPL usable" {
  printf '%s\n' "(eval '(if) (interaction-environment))" '(define (f) (+ 1 (f)))' '(f)' "(eval '(+ 1 2) (interaction-environment))" >input
  run -0 --separate-stderr mult --heap-max=64M <input
  same "$output" 3
}

@test "only the latest stopped groups are kept" {
  same "$( (yes '(car 0)' | head -40 && echo ,groups) | mult 2>/dev/null | wc -l)" 16
}

# What an uncaught error looks like.
load common

@test "the place, the line, a caret and the callers" {
  printf '%s\n' '(define (inner x)' '  (+ 1 (car x)))' '(define (outer x) (* 2 (inner x)))' \
    '(display (outer (string->number "5")))' >sum.mt
  run -1 mult sum.mt
  same "${lines[0]}" "sum.mt:2:8: error: car: expected a pair, got 5"
  same "${lines[1]}" "    2 |   (+ 1 (car x)))"
  same "${lines[2]}" "      |        ^"
  same "${lines[3]}" "  in inner at sum.mt:2:8"
  same "${lines[4]}" "  in outer at sum.mt:3:24"

  from_source=$output
  mult compile sum.mt && rm sum.mt
  run -1 mult sum.mtc
  same "$output" "$from_source"
}

@test "output comes before the report" {
  run -1 mult -e '(display "first") (newline) (error "second" 1 "two")'
  same "${lines[0]}" first
  has "${lines[1]}" 'error: second 1 "two"'
}

@test "an error in a built-in library points to the user's call" {
  echo '(display (vector-map car (vector 1)))' >use.mt
  run -1 mult use.mt
  has "${lines[0]}" "use.mt:1:"
  echo '(vector-map 1 2)' >last.mt
  fails 1 "last.mt:1:1: error: vector-map" mult last.mt
  fails 1 "-e:1:1: error: vector-map" mult -e '(vector-map 1 2)'
}

@test "anything may be raised" {
  fails 1 "uncaught exception: (1 two)" mult -e "(raise '(1 two))"
  fails 1 "error: parse: bad token 7" mult -e "(error 'parse \"bad token\" 7)"
}

@test "recursion is folded" {
  fails 1 "(1000 times)" mult -e '(define (down n) (if (= n 0) (car n) (+ 1 (down (- n 1))))) (down 1000)'
  run -1 mult -e '(define (a n) (if (= n 0) (car n) (+ 1 (b (- n 1)))))
                  (define (b n) (+ 1 (a n)))
                  (a 100000)'
  has "$output" "lines repeat"
  ((${#lines[@]} < 30))
}

@test "huge and circular values, and long lines, are cut" {
  run -1 mult -e '(define ring (list 1)) (set-cdr! ring ring) (error "big" ring (make-vector 1000000 0))'
  ((${#output} < 2000))
  printf '%5000s(car 1)%5000s;\n' '' '' >wide.mt
  run -1 mult wide.mt
  has "${lines[0]}" "wide.mt:1:5001:"
  ((${#output} < 1000))
}

@test "the caret allows for tabs and wide characters, and control characters are not passed on" {
  printf '\t"日本" (car 1) ; \033[2J\n' >wide.mt
  run -1 mult wide.mt
  same "${lines[2]}" $'      | \t       ^'
  lacks "$output" $'\033'
}

@test "an unbound name gets a near spelling or its library" {
  fails 1 "did you mean length?" mult -e "(lenght '())"
  echo '(import (scheme base)) (display 1)' >program.mt
  fails 1 "import (scheme write)" mult program.mt
  run -1 mult -e 'qqqqzzzz'
  lacks "$output" note
}

@test "an unclosed parenthesis is shown where it opened" {
  printf '1\n  (display\n 2\n' >open.mt
  fails 1 "open.mt:2:3: error:" mult open.mt
}

@test "a touched failure shows the future and its toucher" {
  printf '%s\n' '(define (work) (+ 1 (car 0)))' '(define result (future (+ 1 (work))))' \
    '(define (use) (+ 1 result))' '(display (use))' >touch.mt
  run -1 mult touch.mt
  has "${lines[0]}" "touch.mt:1:21"
  has "$output" "in use at touch.mt:3"
}

@test "untouched failures are reported, within bounds" {
  run -1 mult -e '(do ((i 0 (+ i 1))) ((= i 500)) (future (error "lost" i)))'
  has "$output" "nothing touched it"
  has "$output" "more futures failed untouched: 490"
}

@test "a deadlock says who waits where" {
  printf '%s\n' '(define p (make-placeholder))' '(define f (future (+ p 1)))' '(+ f 1)' >stuck.mt
  fails 1 deadlock mult stuck.mt
  has "$stderr" "stuck.mt:2:"
  has "$stderr" "stuck.mt:3:"
}

@test "a deadlock comes with the failure that caused it" {
  fails 1 deadlock mult -e '(define p (make-placeholder)) (future (determine! p (car 0))) (touch p)'
  has "$stderr" "expected a pair, got 0"
}

@test "an error deep in a built-in's recursion has its place in the program" {
  printf '%s\n' '(define (firsts items) (list (map car items)))' \
    '(display (firsts (append (make-list 50000 (list 1)) (list 2))))' >deep.mt
  fails 1 "deep.mt:1:30: error: car: expected a pair, got 2" mult deep.mt
  has "$stderr" "at deep.mt:2:10"
  fails 1 "-e:1:7: error: deadlock" mult -e '(list (map touch `(,@(iota 50000) ,(make-placeholder))))'
}

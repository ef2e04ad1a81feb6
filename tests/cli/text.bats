# Files as people save them, and what becomes of output.
load common

script() {
  printf '%s\n' '; é' '(define (f x)' '  (string-append x "λ' '"))' '(write (f "😀"))' '(write (quote é))'
}
RESULT='"😀λ\n"é'

@test "source gives the same result however it was saved" {
  script >clean.mt
  { printf '\xEF\xBB\xBF' && script; } >mark.mt
  { printf '\xFF\xFE' && script | sed 's/$/\r/' | iconv -f UTF-8 -t UTF-16LE; } >little.mt
  { printf '\xFE\xFF' && script | iconv -f UTF-8 -t UTF-16BE; } >big.mt
  script | sed 's/$/\r/' >crlf.mt
  script | tr '\n' '\r' >cr.mt
  { printf '\f\n' && script && printf '\f'; } >feeds.mt
  { printf '\xEF\xBB\xBF#!/usr/bin/env mult\r\n' && script; } >hash.mt
  printf '%s' "$(script)" >unended.mt
  { printf '; caf\xE9\n#| \xFF |#' && script; } >comment.mt
  for file in *.mt; do
    same "$file $(mult "$file")" "$file $RESULT"
  done
}

@test "places are the same whatever ends the lines" {
  for end in '\n' '\r\n' '\r'; do
    printf '1%b2%b"é" (car%b' "$end" "$end" "$end" >open.mt
    fails 1 "open.mt:3:5: error:" mult open.mt
    has "$stderr" "this parenthesis is never closed"
  done
}

@test "text from a word processor or another encoding is named for what it is" {
  printf '\n(display "caf\xE9")' >latin.mt
  fails 1 "latin.mt:2:14: error:" mult latin.mt
  has "$stderr" "Latin-1"
  printf '(display “a”)' >quotes.mt
  fails 1 "quotes.mt:1:10: error: U+201C is a curly quote" mult quotes.mt
  printf '(display\xC2\xA01)' >space.mt
  fails 1 "space.mt:1:9: error: U+00A0 is a no-break space" mult space.mt
  echo '(display 1)' | iconv -t UTF-16LE >wide.mt
  fails 1 "UTF-16" mult wide.mt
}

@test "names with spaces and accents work in the C locale" {
  mkdir 'un été'
  echo '(with-output-to-file (cadr (command-line)) (lambda () (display (string-upcase "é"))))' \
    >'un été/ça va.mt'
  LANG=C LC_ALL=C mult 'un été/ça va.mt' 'un été/où.txt'
  same "$(cat 'un été/où.txt')" "É"
}

@test "standard input skips a mark, and takes any line end" {
  same "$(printf '\xEF\xBB\xBFa\r\nb\rc' | mult -e '(write (list (read-line) (read-line) (read)))')" \
    '("a" "b" c)'
}

@test "the standard ports take bytes too" {
  same "$(printf '\xFF\xFE' | mult -e '(write-bytevector (read-bytevector 9))' | od -An -tx1)" " ff fe"
}

@test "output and errors come in the order in which they were written" {
  same "$(mult -e '(display 1) (display 2 (current-error-port)) (display 3)' 2>&1)" 123
}

@test "a prompt shows before input is awaited" {
  coproc mult -e '(display "name?\n") (display (read-line))'
  exec {from}<&"${COPROC[0]}"
  read -r -t 60 prompt <&"$from"
  same "$prompt" "name?"
  echo me >&"${COPROC[1]}"
  same "$(cat <&"$from")" me
}

@test "a failed write is an error, at exit too" {
  [[ -w /dev/full ]] || skip "no /dev/full"
  fails 1 "No space left" bash -c 'mult -e "(display 1)" >/dev/full'
  fails 1 "No space left" bash -c 'mult -e "(display 1) (exit 0)" >/dev/full'
  fails 1 "cannot write to standard output" bash -c 'mult -e "(display 1)" >&-'
  fails 1 "cannot write to /dev/full" mult -e '(display 1 (open-output-file "/dev/full"))'
  run -0 mult -e '(guard (e ((file-error? e) (display "caught")))
                    (call-with-output-file "/dev/full" (lambda (port) (display 1 port))))'
  same "$output" caught
}

@test "a closed pipe ends the program quietly, and other output is kept" {
  mult -e '(define log (open-output-file "log")) (display "kept" log)
           (let loop () (display "y\n") (loop))' 2>errors | head -1 >first
  same "$(cat errors first log)" $'y\nkept'
}

@test "dropped ports are flushed and closed" {
  ulimit -n 64
  mult -e '(do ((i 0 (+ i 1))) ((= i 300)) (write i (open-output-file (number->string i))))'
  same "$(cat 0 150 299)" 0150299
}

@test "exit runs the exits of dynamic-wind, and emergency-exit does not" {
  run -3 mult -e '(dynamic-wind list (lambda () (exit 3)) (lambda () (display "out")))'
  same "$output" out
  run -1 mult -e '(display 1) (dynamic-wind list (lambda () (emergency-exit #f)) newline)'
  same "$output" 1
  run -1 mult -e '(exit 256)'
}

@test "the environment" {
  same "$(NAME='a=é' mult -e '(write (list (get-environment-variable "NAME")
                                           (assoc "NAME" (get-environment-variables))
                                           (get-environment-variable "no such")))')" \
    '("a=é" ("NAME" . "a=é") #f)'
}

# Options, arguments, exit statuses and signals.
load common

@test "--version and --help" {
  run -0 mult --version
  [[ $output =~ ^mult\ [0-9]+\.[0-9]+\.[0-9]+$ ]]
  run -0 mult --help
  has "$output" "Usage: mult"
  has "$output" "--heap-max=SIZE"
}

@test "the manual has every option" {
  for option in $(mult --help | grep -o -e '--[a-z-]*'); do
    grep -q -e "$option" "$ROOT/docs/command.md"
    sed 's/\\-/-/g' "$BUILD/mult.1" | grep -q -e "$option"
  done
}

@test "wrong usage has status 2 and names the cause" {
  fails 2 "unknown option '--fast'" mult --fast
  fails 2 "unknown option '--stat'" mult --stat
  fails 2 "needs an argument" mult -j
  fails 2 "takes no argument" mult --stats=yes
  fails 2 "not '0'" mult -j0 -e 1
  fails 2 "not '-1'" mult --workers=-1 -e 1
  fails 2 "not '12Q'" mult --heap-max=12Q -e 1
  fails 2 "at least 1M" mult --heap-max=64 -e 1
  fails 2 "--dump wants one of" mult --dump=nothing -e 1
  fails 2 "needs a file" mult compile
  fails 2 "one too many" mult compile a.mt b.mt
  fails 2 "belong to 'mult compile'" mult -o out a.mt
}

@test "-e shares definitions and prints no results" {
  run -0 mult -e '(define x 20) x' -e '(display (+ x 22))'
  same "$output" 42
}

@test "words after the file are the program's" {
  echo '(write (command-line))' >show.mt
  same "$(mult -j 2 show.mt -j3 --help 'two words')" '("show.mt" "-j3" "--help" "two words")'
  cp show.mt ./-odd
  same "$(mult -- -odd x)" '("-odd" "x")'
  same "$(mult -e '(write (command-line))' a b)" '("mult" "a" "b")'
}

@test "a script can start with #!, or come from a pipe" {
  printf '#!/usr/bin/env mult\n(display "run")' >script
  chmod +x script
  same "$(./script)" run
  same "$(echo '(display "piped")' | mult -)" piped
}

@test "exit gives its status, after flushing" {
  run -7 mult -e '(display "x") (exit 7)'
  same "$output" x
  run -1 mult -e '(exit #f)'
  run -0 mult -e '(define (spin) (spin)) (future (spin)) (exit)'
}

@test "libraries are sought in -I, then MULT_PATH, then beside the program" {
  for place in first second own; do
    mkdir -p $place/my
    echo "(define-library (my place) (export place) (import (scheme base))
            (begin (define place '$place)))" >$place/my/place.sld
  done
  echo '(import (scheme write) (my place)) (display place)' >own/main.mt
  same "$(mult own/main.mt)" own
  same "$(MULT_PATH=nowhere::second mult own/main.mt)" second
  same "$(MULT_PATH=second mult -I first own/main.mt)" first
}

@test "paths may have spaces and accents, in any locale" {
  mkdir 'é t é'
  echo '(display "ok")' >'é t é/ü.mt'
  LANG=C LC_ALL=C mult compile 'é t é/ü.mt'
  same "$(LANG=C LC_ALL=C mult 'é t é/ü.mtc')" ok
}

@test "a missing file or a folder is named" {
  fails 1 "absent.mt" mult absent.mt
  fails 1 "directory" mult .
}

@test "--stats counts futures, and one worker makes no placeholder" {
  run -0 --separate-stderr mult -j1 --stats -e '(display (+ (future 1) (future (+ 1 1))))'
  same "$output" 3
  [[ $stderr =~ futures:\ +[0-9] ]]
  [[ $stderr =~ placeholders:\ +0 ]]
  fails 3 "collections:" mult --stats -e '(exit 3)'
}

@test "--gc-log writes to standard error, a file, or JSON Lines" {
  churn='(do ((i 0 (+ i 1))) ((= i 200)) (make-list 100000 i))'
  run -0 --separate-stderr mult --gc-log -e "$churn"
  [ -n "$stderr" ]
  mult --gc-log=log.jsonl -e "$churn"
  python3 -c 'import json; assert [json.loads(line) for line in open("log.jsonl")]'
  fails 1 "no/such/log" mult --gc-log=no/such/log -e 1
}

@test "--dump shows the program" {
  fails 0 "distinctive" mult --dump=all -e '(define (distinctive x) x)'
}

@test "a full disk is an error, and a closed pipe is quiet" {
  fails 1 "No space" sh -c 'mult -e "(display 1)" >/dev/full'
  fails 1 "No space" sh -c 'mult --help >/dev/full'
  run --separate-stderr sh -c 'mult -e "(let loop () (display 1) (newline) (loop))" | head -1'
  same "$output$stderr" 1
}

@test "a closed standard output does not lend its number to a file" {
  run -1 sh -c 'mult -e "(define p (open-output-file \"f\")) (display 1)" >&-'
  [ ! -s f ]
}

@test "a subprocess has a status though SIGCHLD was inherited as ignored" {
  same "$(env --ignore-signal=CHLD mult -e '(import (mult os)) (display (run-process (list "false")))')" 1
}

@test "SIGTERM flushes the output, says where the program was, and ends it by that signal" {
  echo '(define (spin) (spin))
        (display "kept")
        (close-port (open-output-file "started"))
        (spin)' >spin.mt
  mult spin.mt >out 2>errors &
  until [ -e started ]; do sleep 0.02; done
  kill -TERM $!
  wait $! || code=$?
  same "$code" 143
  same "$(cat out)" kept
  has "$(cat errors)" interrupted
}

@test "it runs in a small address space" {
  is_sanitized && skip "sanitizers reserve terabytes"
  same "$(ulimit -v 500000 && mult -j2 -e '(display (touch (future (length (make-list 1000000)))))')" 1000000
}

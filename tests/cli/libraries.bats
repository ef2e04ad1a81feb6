#!/usr/bin/env bats
# The page that lists the libraries says what the code has.

load common

public_libraries() { find "$ROOT/lib" -name '*.sld' -not -path '*/internal/*'; }

@test "docs/libraries.md lists every library and export (UPDATE=1 rewrites it)" {
  mapfile -t files < <(public_libraries)
  mult "$ROOT/docs/list-libraries.mt" "$ROOT/docs/libraries.md" "${files[@]}" >page.md
  [[ -z ${UPDATE-} ]] || cp page.md "$ROOT/docs/libraries.md"
  diff "$ROOT/docs/libraries.md" page.md
}

@test "every library imports, and cond-expand knows each SRFI" {
  while read -r file; do
    name=${file#"$ROOT/lib/"}
    name=${name%.sld}
    echo "(environment '(${name//\// }))"
    [[ $name != srfi/* ]] || echo "(cond-expand (${name/\//-} #t) (else (error \"no $name\")))"
  done < <(public_libraries) >all.mt
  mult all.mt
}

@test "a script sees every export of the libraries that it is promised" {
  cat >names.mt <<'END'
(import (scheme base) (scheme file) (scheme process-context) (scheme read) (srfi 1))
(define (exports-of path)
  (map (lambda (item) (if (pair? item) (third item) item))
       (cdr (assq 'export (cddr (call-with-input-file path read))))))
(let ((absent (lset-difference eq? (append-map exports-of (cddr (command-line)))
                               (exports-of (cadr (command-line))))))
  (unless (null? absent) (error "lib/mult/internal/script.sld lacks" absent)))
END
  mult names.mt "$ROOT"/lib/{mult/internal/script,mult/{futures,gc,struct,syntax},srfi/{1,69}}.sld \
    "$ROOT"/lib/scheme/*.sld
}

@test "compiling does not call a library's assigned variable unbound" {
  echo '(define-library (counter) (import (scheme base)) (export n) (begin (define n 0) (set! n 1)))' \
    >counter.sld
  echo '(import (scheme write) (counter)) (write n)' >main.mt
  run mult compile main.mt
  same "$output" ""
  same "$(mult main.mtc)" 1
}

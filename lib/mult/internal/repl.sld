;;; The Scheme side of the REPL. cli/repl/entry.c takes these procedures by their places.
(define-library (mult internal repl)
  (export repl-procedures)
  (import (scheme base) (scheme eval) (scheme load) (scheme repl))
  (begin
    ;; The values come back in a list, so that a placeholder among them is not waited for.
    (define (%runner thunk) (lambda () (call-with-values thunk list)))

    (define (%loader path) (%runner (lambda () (load path (interaction-environment)))))

    (define (%look-up name library)
      (list (eval name (if library (environment library) (interaction-environment)))))

    (define repl-procedures (vector %runner %loader %look-up))))

(define-library (greeting)
  (export greet)
  (import (scheme base) (scheme write))
  (begin
    (define-syntax greet
      (syntax-rules ()
        ((_ number) (for-each display (list "hello from a library: " number "\n")))))))

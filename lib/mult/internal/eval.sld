;;; eval, load and environments.
(define-library (mult internal eval)
  (import (mult internal primitives)
          (only (mult internal control) %error %type-error)
          (mult internal loader))
  (export eval load features
          environment interaction-environment scheme-report-environment null-environment)
  (begin
    (define (checked who environment)
      (if (%environment? environment)
          environment
          (%type-error who "an environment" environment)))

    (define eval
      (case-lambda
        ((form) (evaluate form (%interaction-environment)))
        ((form environment) (evaluate form (checked 'eval environment)))))

    (define load
      (case-lambda
        ((path) (load path (%interaction-environment)))
        ((path environment)
         (unless (string? path) (%type-error 'load "a string" path))
         (evaluate-each (%read-forms path) (checked 'load environment)))))

    (define (interaction-environment) (%interaction-environment))

    (define (environment . import-sets)
      (let ((made (%make-environment import-sets)))
        (instantiate (car made))
        (cdr made)))

    (define (check-version who version)
      (unless (eqv? version 5)
        (%error who "the only version is 5, got" version)))

    (define (scheme-report-environment version)
      (check-version 'scheme-report-environment version)
      (environment '(scheme r5rs)))

    (define (null-environment version)
      (check-version 'null-environment version)
      (environment
       '(only (scheme base)
              quote quasiquote unquote unquote-splicing lambda set! begin if and or cond case else =>
              let let* letrec do define define-syntax let-syntax letrec-syntax syntax-rules _ ...)
       '(only (scheme lazy) delay)))))

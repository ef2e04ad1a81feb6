;;; The syntax of R7RS that needs no run-time support, and `future`. The expander implements it all.
(define-library (mult internal syntax)
  (import (mult internal primitives))
  (export quote quasiquote unquote unquote-splicing lambda case-lambda set! begin future
          if when unless and or cond case else =>
          let let* letrec letrec* let-values let*-values do
          define define-values define-record-type
          define-syntax let-syntax letrec-syntax syntax-rules syntax-error _ ...
          cond-expand include include-ci))

;;; SRFI 28: basic format strings. This is SRFI 48's `format`, which does all that and more.
(define-library (srfi 28)
  (import (srfi 48))
  (export format))

;;; Procedures that dispatch on the number of arguments.
(define-library (scheme case-lambda)
  (import (mult internal syntax))
  (export case-lambda))

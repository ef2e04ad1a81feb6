;;; The printer.
(define-library (scheme write)
  (import (mult internal primitives) (mult internal text))
  (export display write write-shared write-simple))

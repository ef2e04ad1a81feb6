;;; The reader.
(define-library (scheme read)
  (import (mult internal primitives) (mult internal text))
  (export read))

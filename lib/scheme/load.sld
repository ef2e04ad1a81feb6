;;; Loading source files.
(define-library (scheme load)
  (import (mult internal eval))
  (export load))

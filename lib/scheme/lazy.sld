;;; Promises.
(define-library (scheme lazy)
  (import (mult internal control))
  (export delay delay-force force make-promise promise?))

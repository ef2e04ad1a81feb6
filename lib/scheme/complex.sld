;;; Complex numbers.
(define-library (scheme complex)
  (import (mult internal primitives))
  (export angle imag-part magnitude make-polar make-rectangular real-part))

;;; Clocks.
(define-library (scheme time)
  (import (mult internal primitives) (mult internal text))
  (export current-jiffy current-second jiffies-per-second))

;;; Transcendental functions.
(define-library (scheme inexact)
  (import (mult internal primitives))
  (export acos asin atan cos exp finite? infinite? log nan? sin sqrt tan))

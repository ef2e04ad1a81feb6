;;; SRFI 124: ephemerons.
(define-library (srfi 124)
  (import (mult gc))
  (export ephemeron? make-ephemeron ephemeron-broken? ephemeron-key ephemeron-datum
          reference-barrier))

;;; Evaluation at run time.
(define-library (scheme eval)
  (import (mult internal eval))
  (export environment eval))

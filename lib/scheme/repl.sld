;;; The environment of the REPL.
(define-library (scheme repl)
  (import (mult internal eval))
  (export interaction-environment))

;;; The command line, the environment and exit.
(define-library (scheme process-context)
  (import (mult internal primitives) (mult internal text))
  (export command-line emergency-exit exit get-environment-variable get-environment-variables))

;;; SRFI 26: cut and cute. The slots <> and <...> are recognised by being unbound.
(define-library (srfi 26)
  (import (scheme base))
  (export cut cute)
  (begin
    ;; Turns each slot into a parameter, and, in the mode `now`, each expression into a binding.
    (define-syntax specialise
      (syntax-rules (<> <...> now)
        ((_ mode bindings parameters (item ...))
         (let bindings (lambda parameters (item ...))))
        ((_ mode bindings (parameter ...) (item ...) <...>)
         (let bindings (lambda (parameter ... . rest) (apply item ... rest))))
        ((_ mode bindings (parameter ...) (item ...) <> more ...)
         (specialise mode bindings (parameter ... slot) (item ... slot) more ...))
        ((_ now (binding ...) parameters (item ...) expression more ...)
         (specialise now (binding ... (held expression)) parameters (item ... held) more ...))
        ((_ mode bindings parameters (item ...) expression more ...)
         (specialise mode bindings parameters (item ... expression) more ...))))

    (define-syntax cut
      (syntax-rules ()
        ((_ operator operand ...) (specialise later () () () operator operand ...))))

    (define-syntax cute
      (syntax-rules ()
        ((_ operator operand ...) (specialise now () () () operator operand ...))))))

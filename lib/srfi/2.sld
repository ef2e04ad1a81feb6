;;; SRFI 2: and-let*.
(define-library (srfi 2)
  (import (scheme base))
  (export and-let*)
  (begin
    (define-syntax and-let*
      (syntax-rules ()
        ((_ ()) #t)
        ((_ () body ...) (let () body ...))
        ((_ ((name test))) test)
        ((_ ((test))) test)
        ((_ (name)) name)
        ((_ ((name test) clause ...) body ...)
         (let ((name test)) (and name (and-let* (clause ...) body ...))))
        ((_ ((test) clause ...) body ...) (and test (and-let* (clause ...) body ...)))
        ((_ (name clause ...) body ...) (and name (and-let* (clause ...) body ...)))))))

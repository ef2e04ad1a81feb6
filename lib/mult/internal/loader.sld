;;; Runs what the compiler makes: library bodies, transformers, and forms given to `eval`.
;;; The compiler instantiates this library itself, just after (mult internal control).
(define-library (mult internal loader)
  (import (mult internal primitives)
          (only (mult internal control)
                dynamic-wind parameterize raise-continuable with-exception-handler
                %builtin-parameter %make-lock %with-lock))
  (export instantiate after-libraries call-for-macro evaluate evaluate-each)
  (begin
    ;; A body that is killed has failed too, and the next import reads its file again.
    (define (run-body library)
      (let ((unfinished #f))
        (define (note-failure) (if unfinished (%library-end! library #f)))
        (dynamic-wind
         (lambda () (if (not unfinished) (set! unfinished (%library-start! library))))
         (lambda ()
           (when unfinished
             (with-exception-handler (lambda (raised) (note-failure) (raise-continuable raised))
                                     unfinished)
             (%library-end! library #t)
             (set! unfinished #f)))
         note-failure)))

    ;; A built-in library has no file to read again, so its body runs as an exit: no kill stops that.
    (define (start library)
      (if (%library-built-in? library)
          (dynamic-wind values values (lambda () (run-body library)))
          (run-body library)))

    ;; Each library has its own lock, so a body may wait for futures that load other libraries.
    (define (instantiate libraries)
      (unless (null? libraries)
        (let ((library (car libraries)))
          (when (%library-pending? library)
            (instantiate (%library-needs library))
            (%with-lock (%library-lock library (%make-lock))
                        (lambda () (start library)))))
        (instantiate (cdr libraries))))

    (define (after-libraries libraries procedure arguments)
      (lambda ()
        (instantiate libraries)
        (apply procedure arguments)))

    ;; The key is USE_PARAMETER in compiler/library/session.h.
    (define current-use (%builtin-parameter 100 #f (lambda (use) use)))

    (define (call-for-macro use libraries procedure arguments)
      (instantiate libraries)
      (parameterize ((current-use use))
        (apply procedure arguments)))

    (define (evaluate form environment)
      (let ((unit (%compile form environment)))
        (instantiate (car unit))
        ((cdr unit))))

    (define (evaluate-each forms environment)
      (cond ((null? forms) (if #f #f))
            ((null? (cdr forms)) (evaluate (car forms) environment))
            (else (evaluate (car forms) environment)
                  (evaluate-each (cdr forms) environment))))))

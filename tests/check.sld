;;; Checks for the programs in tests/scheme/.
;;;
;;;   (check EXPRESSION => EXPECTED)    the two are equal?
;;;   (check-error EXPRESSION)          it raises something
;;;   (check-error EXPRESSION TEXT)     it raises an error whose who or message contains TEXT
;;;   (check-report)                    prints the totals and exits
;;;
;;; The totals are plain variables, so check in one task at a time.
(define-library (tests check)
  (export check check-error check-report)
  (import (scheme base) (scheme write) (scheme process-context)
          (only (mult internal primitives) touch %error-object-who))
  (begin
    (define passed 0)
    (define failed 0)

    (define (pass!) (set! passed (+ passed 1)))

    (define (fail! form wanted got)
      (set! failed (+ failed 1))
      (for-each (lambda (label item) (display label) (write-shared item) (newline))
                '("FAIL " "  wanted: " "  got:    ")
                (list form wanted got)))

    ;; Gives (returned . value) or (raised . object).
    (define (outcome-of thunk)
      (guard (raised (#t (cons 'raised raised)))
        (cons 'returned (touch (thunk)))))

    (define (raised? outcome) (eq? (car outcome) 'raised))

    (define (error-text error)
      (let ((port (open-output-string))
            (who (%error-object-who error)))
        (when who
          (display who port)
          (display ": " port))
        (display (error-object-message error) port)
        (get-output-string port)))

    (define (describe outcome)
      (let ((object (cdr outcome)))
        (cond ((not (raised? outcome)) object)
              ((error-object? object)
               (cons* 'raised (error-text object) (error-object-irritants object)))
              (else (list 'raised object)))))

    (define (cons* first second rest) (cons first (cons second rest)))

    (define (contains? text part)
      (let search ((start 0))
        (let ((end (+ start (string-length part))))
          (and (<= end (string-length text))
               (or (string=? (substring text start end) part)
                   (search (+ start 1)))))))

    (define (check-value form thunk wanted)
      (let ((outcome (outcome-of thunk)))
        (if (and (not (raised? outcome)) (equal? (cdr outcome) wanted))
            (pass!)
            (fail! form wanted (describe outcome)))))

    (define (check-raises form thunk text)
      (let ((outcome (outcome-of thunk)))
        (if (and (raised? outcome)
                 (or (not text)
                     (and (error-object? (cdr outcome))
                          (contains? (error-text (cdr outcome)) text))))
            (pass!)
            (fail! form (list 'raised (or text 'anything)) (describe outcome)))))

    (define-syntax check
      (syntax-rules (=>)
        ((_ expression => wanted) (check-value 'expression (lambda () expression) wanted))))

    (define-syntax check-error
      (syntax-rules ()
        ((_ expression) (check-error expression #f))
        ((_ expression text) (check-raises 'expression (lambda () expression) text))))

    (define (check-report)
      (for-each display (list passed " passed, " failed " failed\n"))
      (exit (and (zero? failed) (positive? passed))))))

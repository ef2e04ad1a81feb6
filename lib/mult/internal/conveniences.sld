;;; What scripts expect to find, though no standard has it.
(define-library (mult internal conveniences)
  (import (scheme base) (scheme time) (scheme write) (srfi 132)
          (only (mult internal primitives) touch) (only (mult internal control) %type-error))
  (export sort sort! assert time)
  (begin
    ;; Schemes disagree on which argument comes first, so both orders work.
    (define (sort-either-way who a b sort-list sort-vector)
      (let-values (((sequence less?) (if (procedure? a) (values b a) (values a b))))
        (cond ((not (procedure? less?)) (%type-error who "an ordering procedure" less?))
              ((vector? sequence) (sort-vector less? sequence))
              ((list? sequence) (sort-list less? sequence))
              (else (%type-error who "a list or a vector" sequence)))))

    (define (sort sequence less?) (sort-either-way 'sort sequence less? list-sort vector-sort))

    (define (sort! sequence less?)
      (sort-either-way 'sort! sequence less? list-sort!
                       (lambda (less? vector) (vector-sort! less? vector) vector)))

    (define-syntax assert
      (syntax-rules ()
        ((_ test) (or test (error "assertion failed:" 'test)))
        ((_ test detail ...) (or test (error "assertion failed:" 'test detail ...)))))

    (define (call-timed form thunk)
      (let* ((start (current-jiffy))
             (results (call-with-values thunk list)))
        (for-each touch results)
        (let ((milliseconds (/ (- (current-jiffy) start) (/ (jiffies-per-second) 1000)))
              (line (open-output-string)))
          (display "; " line)
          (display (/ (round (* milliseconds 1000)) 1000.0) line)
          (display " ms for " line)
          (write (if (and (pair? form) (pair? (cdr form))) (list (car form) '...) form) line)
          (newline line)
          (flush-output-port)
          (write-string (get-output-string line) (current-error-port)))
        (apply values results)))

    (define-syntax time
      (syntax-rules ()
        ((_ expression) (call-timed 'expression (lambda () expression)))))))

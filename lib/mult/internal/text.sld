;;; The R7RS operations on strings, ports and the process that call a procedure.
(define-library (mult internal text)
  (import (mult internal primitives) (mult internal syntax) (mult internal control)
          (mult internal lists))
  (export string-map string-for-each
          current-input-port current-output-port current-error-port
          call-with-port call-with-input-file call-with-output-file
          with-input-from-file with-output-to-file
          call-with-output-string with-output-to-string
          exit)
  (begin
    (define (shortest-length who strings)
      (let next ((rest strings) (shortest #f))
        (cond ((null? rest) shortest)
              ((string? (car rest))
               (let ((length (string-length (car rest))))
                 (next (cdr rest) (if (and shortest (< shortest length)) shortest length))))
              (else (%type-error who "a string" (car rest))))))

    (define (apply-at procedure strings index)
      (apply procedure (map (lambda (string) (string-ref string index)) strings)))

    ;; SRFI 13 has a start and an end where R7RS has more strings. One binding serves both, so that
    ;; a program may import both libraries.
    (define (range? others) (and (pair? others) (exact-integer? (car others))))

    ;; The first clause is small enough to be inlined.
    (define string-for-each
      (case-lambda
        ((procedure string)
         (unless (string? string) (%type-error 'string-for-each "a string" string))
         (do ((end (string-length string)) (i 0 (+ i 1))) ((= i end))
           (procedure (string-ref string i))))
        ((procedure string . others)
         (if (range? others)
             (string-for-each procedure (apply string-copy string others))
             (let* ((strings (cons string others))
                    (end (shortest-length 'string-for-each strings)))
               (do ((i 0 (+ i 1))) ((= i end)) (apply-at procedure strings i)))))))

    ;; The results are gathered in a list, so a continuation may return into this many times.
    (define (string-map procedure string . others)
      (if (range? others)
          (string-map procedure (apply string-copy string others))
          (let* ((strings (cons string others))
                 (end (shortest-length 'string-map strings)))
            (let next ((i 0) (results '()))
              (if (< i end)
                  (next (+ i 1)
                        (cons (if (null? others)
                                  (procedure (string-ref string i))
                                  (apply-at procedure strings i))
                              results))
                  (results->string results end))))))

    (define (results->string results length)
      (let ((string (make-string length)))
        (do ((i (- length 1) (- i 1)) (rest results (cdr rest)))
            ((< i 0) string)
          (unless (char? (car rest))
            (%type-error 'string-map "a character from the procedure" (car rest)))
          (string-set! string i (car rest)))))

    (define (port-parameter who key right-kind? wanted)
      (%builtin-parameter key
                          (%standard-port key)
                          (lambda (port)
                            (if (right-kind? port) (touch port) (%type-error who wanted port)))))

    (define current-input-port (port-parameter 'current-input-port 0 input-port? "an input port"))
    (define current-output-port
      (port-parameter 'current-output-port 1 output-port? "an output port"))
    (define current-error-port (port-parameter 'current-error-port 2 output-port? "an output port"))

    (define (call-with-port port procedure)
      (unless (port? port) (%type-error 'call-with-port "a port" port))
      (call-with-values (lambda () (procedure port))
        (lambda results
          (close-port port)
          (apply values results))))

    ;; Opening a file for output empties it, so the other argument is checked first.
    (define (call-with-file who open path procedure)
      (unless (procedure? procedure) (%type-error who "a procedure" procedure))
      (call-with-port (open path) procedure))

    (define (with-file who open parameter path thunk)
      (unless (procedure? thunk) (%type-error who "a procedure" thunk))
      (call-with-port (open path) (lambda (port) (parameterize ((parameter port)) (thunk)))))

    (define (call-with-input-file path procedure)
      (call-with-file 'call-with-input-file open-input-file path procedure))
    (define (call-with-output-file path procedure)
      (call-with-file 'call-with-output-file open-output-file path procedure))
    (define (with-input-from-file path thunk)
      (with-file 'with-input-from-file open-input-file current-input-port path thunk))
    (define (with-output-to-file path thunk)
      (with-file 'with-output-to-file open-output-file current-output-port path thunk))

    (define (call-with-output-string procedure)
      (let ((port (open-output-string)))
        (procedure port)
        (get-output-string port)))

    (define (with-output-to-string thunk)
      (call-with-output-string
       (lambda (port) (parameterize ((current-output-port port)) (thunk)))))

    (define exit
      (case-lambda
        (() (exit #t))
        ((status)
         (let ((status (touch status)))
           (%unwind-all)
           (emergency-exit status)))))))

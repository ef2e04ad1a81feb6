;;; The table of primitives, for the tests that walk it. An entry's example is the text of the
;;; arguments of a good call; those without one would disturb the process, and are left out.
(define-library (tests primitive-table)
  (import (scheme base) (scheme eval) (scheme read) (scheme repl) (srfi 1)
          (only (mult internal primitives) %primitives))
  (export for-each-primitive primitive-name primitive-procedure primitive-lazy? primitive-accepts?
          evaluate outcome-of replace)
  (begin
    (define (primitive-name entry) (vector-ref entry 0))
    (define (primitive-procedure entry) (vector-ref entry 1))

    (define (primitive-accepts? entry count)
      (<= (vector-ref entry 2) count (or (vector-ref entry 3) count)))

    (define (primitive-lazy? entry index) (odd? (quotient (vector-ref entry 5) (expt 2 index))))

    (define (evaluate form) (eval form (interaction-environment)))

    (define (example-maker text)
      (evaluate `(lambda () ,(read (open-input-string (string-append "(list " text ")"))))))

    ;; The same entry, but called by name from compiled code, which may use an instruction for it.
    (define (compiled entry count)
      (let ((parameters (map (lambda (i) (string->symbol (make-string (+ i 1) #\x))) (iota count)))
            (copy (vector-copy entry)))
        (vector-set! copy 1
                     (evaluate `(case-lambda
                                  (,parameters (,(primitive-name entry) ,@parameters))
                                  (others (apply ,(primitive-name entry) others)))))
        copy))

    ;; Calls `visit` on each entry, both ways, and a thunk that makes fresh arguments for it.
    (define (for-each-primitive visit)
      (evaluate '(import (mult internal primitives)))
      (evaluate '(define point (%make-record-type 'point (vector 'x 'y))))
      (for-each (lambda (entry)
                  (when (vector-ref entry 8)
                    (let ((make-arguments (example-maker (vector-ref entry 8))))
                      (visit entry make-arguments)
                      (visit (compiled entry (length (make-arguments))) make-arguments))))
                (%primitives)))

    ;; Gives (returned result ...) or (raised object). What the call prints is thrown away.
    (define (outcome-of entry arguments)
      (guard (raised (#t (list 'raised raised)))
        (parameterize ((current-input-port (open-input-string "some input\n"))
                       (current-output-port (open-output-string)))
          (call-with-values (lambda () (apply (primitive-procedure entry) arguments))
            (lambda results (cons 'returned results))))))

    (define (replace items index item)
      (append (take items index) (cons item (drop items (+ index 1)))))))

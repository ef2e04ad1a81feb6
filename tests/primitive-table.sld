;;; The table of primitives, for the tests that walk it. The arguments of a good call come from a
;;; primitive's own example, or else from (tests primitive-examples).
(define-library (tests primitive-table)
  (import (scheme base) (scheme read) (srfi 1) (tests junk) (tests primitive-examples)
          (only (mult internal primitives) %primitives))
  (export for-each-primitive uncovered-primitives stray-examples outcome-of
          primitive-name primitive-lazy? primitive-fails? primitive-accepts? primitive-direct?
          primitive-spares?)
  (begin
    ;; `row` is what %primitives gives. `spared` is #f, or a list of an index and a predicate.
    (define-record-type entry (make-entry row procedure direct? spared) entry?
      (row entry-row) (procedure entry-procedure) (direct? primitive-direct?) (spared entry-spared))

    (define (row-name row) (vector-ref row 0))
    (define (row-example row) (vector-ref row 8))
    (define (has-bit? bits index) (odd? (quotient bits (expt 2 index))))

    (define (primitive-name entry) (row-name (entry-row entry)))
    (define (primitive-fails? entry) (has-bit? (vector-ref (entry-row entry) 4) 4))
    (define (primitive-lazy? entry index) (has-bit? (vector-ref (entry-row entry) 5) index))

    (define (primitive-accepts? entry count)
      (<= (vector-ref (entry-row entry) 2) count (or (vector-ref (entry-row entry) 3) count)))

    (define (primitive-spares? entry index make)
      (let ((spared (entry-spared entry)))
        (and spared (= index (car spared)) (guard (failure (#t #f)) ((cadr spared) (make))))))

    ;; The rest of a clause on the row's line of the examples, or #f.
    (define (listed row keyword)
      (let* ((line (assq (row-name row) primitive-examples))
             (clause (and line (assq keyword (cdr line)))))
        (and clause (cdr clause))))

    (define (argument-forms row)
      (if (row-example row)
          (read (open-input-string (string-append "(" (row-example row) ")")))
          (listed row 'arguments)))

    (define (uncovered-primitives)
      (map row-name (remove (lambda (row) (or (argument-forms row) (listed row 'reason)))
                            (%primitives))))

    (define (stray-examples)
      (lset-difference eq? (map car primitive-examples)
                       (map row-name (remove row-example (%primitives)))))

    ;; A call by name from compiled code, which may use an instruction for it.
    (define (compiled name count)
      (let ((parameters (map (lambda (i) (string->symbol (make-string (+ i 1) #\x))) (iota count))))
        (evaluate `(case-lambda (,parameters (,name ,@parameters)) (others (apply ,name others))))))

    (define (visit-row visit row forms)
      (let ((make-arguments (evaluate `(lambda () (list ,@forms))))
            (through (listed row 'through))
            (spared (cond ((listed row 'spare) => (lambda (rest) (evaluate (cons 'list rest))))
                          (else #f))))
        (for-each (lambda (procedure)
                    (visit (make-entry row procedure (not through) spared) make-arguments))
                  (if through
                      (list (evaluate (car through)))
                      (list (vector-ref row 1) (compiled (row-name row) (length forms)))))))

    ;; Calls `visit` on each way to call each primitive, and a thunk that makes fresh arguments for
    ;; it. The caller has called prepare-junk!, whose definitions some examples use.
    (define (for-each-primitive visit)
      (in-scratch-folder
       (lambda ()
         (for-each evaluate example-definitions)
         (for-each (lambda (row)
                     (cond ((argument-forms row) => (lambda (forms) (visit-row visit row forms)))))
                   (%primitives)))))

    ;; Gives (returned result ...) or (raised object). What the call prints is thrown away.
    (define (outcome-of entry arguments)
      (guard (raised (#t (list 'raised raised)))
        (parameterize ((current-input-port (open-input-string "some input\n"))
                       (current-output-port (open-output-string)))
          (call-with-values (lambda () (apply (entry-procedure entry) arguments))
            (lambda results (cons 'returned results))))))))

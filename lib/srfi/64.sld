;;; SRFI 64: test suites. The simple runner reports to the current output port and writes no log
;;; file. A runner's counts are plain variables, so each task that tests needs its own runner.
(define-library (srfi 64)
  (import (scheme base) (scheme case-lambda) (scheme eval) (scheme read) (scheme repl)
          (scheme write) (only (srfi 1) alist-delete any every)
          (only (mult internal control) %error %type-error))
  (export test-begin test-end test-group test-group-with-cleanup
          test-assert test-eqv test-eq test-equal test-approximate test-error test-read-eval-string
          test-apply test-with-runner test-skip test-expect-fail
          test-match-name test-match-nth test-match-any test-match-all
          test-runner? test-runner-current test-runner-get test-runner-simple test-runner-null
          test-runner-create test-runner-factory test-runner-reset
          test-result-kind test-passed? test-result-ref test-result-set! test-result-remove
          test-result-clear test-result-alist
          test-runner-on-test-begin test-runner-on-test-begin!
          test-runner-on-test-end test-runner-on-test-end!
          test-runner-on-group-begin test-runner-on-group-begin!
          test-runner-on-group-end test-runner-on-group-end!
          test-runner-on-bad-count test-runner-on-bad-count!
          test-runner-on-bad-end-name test-runner-on-bad-end-name!
          test-runner-on-final test-runner-on-final!
          test-on-test-begin-simple test-on-test-end-simple test-on-group-begin-simple
          test-on-group-end-simple test-on-bad-count-simple test-on-bad-end-name-simple
          test-on-final-simple
          test-runner-pass-count test-runner-fail-count test-runner-xpass-count
          test-runner-xfail-count test-runner-skip-count test-runner-test-name
          test-runner-group-path test-runner-group-stack
          test-runner-aux-value test-runner-aux-value!)
  (begin
    ;;; Runners

    (define-record-type <%test-runner>
      (new-runner)
      test-runner?
      (counts runner-counts set-runner-counts!) ; an association list, by kind of result
      (groups runner-groups set-runner-groups!) ; innermost first
      (skips runner-skips set-runner-skips!)
      (failures runner-failures set-runner-failures!)
      (filters runner-filters set-runner-filters!) ; those of test-apply
      (results test-result-alist set-results!)
      (aux test-runner-aux-value test-runner-aux-value!)
      (test-begin test-runner-on-test-begin test-runner-on-test-begin!)
      (test-end test-runner-on-test-end test-runner-on-test-end!)
      (group-begin test-runner-on-group-begin test-runner-on-group-begin!)
      (group-end test-runner-on-group-end test-runner-on-group-end!)
      (bad-count test-runner-on-bad-count test-runner-on-bad-count!)
      (bad-end-name test-runner-on-bad-end-name test-runner-on-bad-end-name!)
      (final test-runner-on-final test-runner-on-final!))

    ;; `skips` and `failures` are those to go back to when the group ends.
    (define-record-type group
      (make-group name expected count skips failures installed?)
      group?
      (name group-name)
      (expected group-expected)
      (count group-count set-group-count!)
      (skips group-skips)
      (failures group-failures)
      (installed? group-installed-runner?))

    (define (test-runner-reset runner)
      (set-runner-counts! runner (map (lambda (kind) (cons kind 0)) '(pass fail xpass xfail skip)))
      (for-each (lambda (set-list!) (set-list! runner '()))
                (list set-runner-groups! set-runner-skips! set-runner-failures!
                      set-runner-filters! set-results!)))

    (define (runner-with . callbacks)
      (let ((runner (new-runner)))
        (test-runner-reset runner)
        (test-runner-aux-value! runner #f)
        (for-each (lambda (install! callback) (install! runner callback))
                  (list test-runner-on-test-begin! test-runner-on-test-end!
                        test-runner-on-group-begin! test-runner-on-group-end!
                        test-runner-on-bad-count! test-runner-on-bad-end-name!
                        test-runner-on-final!)
                  callbacks)
        runner))

    (define (test-runner-null) (apply runner-with (make-list 7 (lambda arguments #f))))

    (define (test-runner-simple)
      (runner-with test-on-test-begin-simple test-on-test-end-simple test-on-group-begin-simple
                   test-on-group-end-simple test-on-bad-count-simple test-on-bad-end-name-simple
                   test-on-final-simple))

    ;; The parameter holds a cell, since test-runner-current may also assign to it.
    (define current-runner (make-parameter (list #f)))
    (define factory test-runner-simple)

    (define test-runner-current
      (case-lambda (() (car (current-runner)))
                   ((runner) (set-car! (current-runner) runner))))

    (define test-runner-factory (case-lambda (() factory) ((make) (set! factory make))))
    (define (test-runner-create) (factory))

    (define (test-runner-get)
      (or (test-runner-current) (%error 'test-runner-get "there is no runner; call test-begin")))

    (define-syntax test-with-runner
      (syntax-rules ()
        ((_ runner body ...) (parameterize ((current-runner (list runner))) body ...))))

    (define (count-of runner kind) (cdr (assq kind (runner-counts runner))))
    (define (test-runner-pass-count runner) (count-of runner 'pass))
    (define (test-runner-fail-count runner) (count-of runner 'fail))
    (define (test-runner-xpass-count runner) (count-of runner 'xpass))
    (define (test-runner-xfail-count runner) (count-of runner 'xfail))
    (define (test-runner-skip-count runner) (count-of runner 'skip))
    (define (test-runner-test-name runner) (test-result-ref runner 'test-name ""))
    (define (test-runner-group-stack runner) (map group-name (runner-groups runner)))
    (define (test-runner-group-path runner) (reverse (test-runner-group-stack runner)))

    ;;; Results

    (define test-result-ref
      (case-lambda
        ((runner name) (test-result-ref runner name #f))
        ((runner name default)
         (cond ((assq name (test-result-alist runner)) => cdr)
               (else default)))))

    (define (test-result-remove runner name)
      (set-results! runner (alist-delete name (test-result-alist runner) eq?)))

    (define (test-result-set! runner name value)
      (test-result-remove runner name)
      (set-results! runner (cons (cons name value) (test-result-alist runner))))

    (define (test-result-clear runner) (set-results! runner '()))

    (define test-result-kind
      (case-lambda (() (test-result-kind (test-runner-get)))
                   ((runner) (test-result-ref runner 'result-kind))))

    (define (test-passed? . runner) (and (memq (apply test-result-kind runner) '(pass xpass)) #t))

    ;;; Specifiers. They may keep state, so each is always asked.

    (define (as-specifier object)
      (cond ((procedure? object) object)
            ((string? object) (test-match-name object))
            ((exact-integer? object) (test-match-nth 1 object))
            (else (%type-error 'test-match "a procedure, a name or a count" object))))

    (define (answers specifiers runner) (map (lambda (matches?) (matches? runner)) specifiers))
    (define (any-matches? specifiers runner) (any values (answers specifiers runner)))

    (define (test-match-name name) (lambda (runner) (equal? name (test-runner-test-name runner))))

    (define test-match-nth
      (case-lambda
        ((first) (test-match-nth first 1))
        ((first count)
         (let ((calls 0))
           (lambda (runner)
             (set! calls (+ calls 1))
             (<= first calls (+ first count -1)))))))

    (define (test-match-any . objects)
      (let ((specifiers (map as-specifier objects)))
        (lambda (runner) (any-matches? specifiers runner))))

    (define (test-match-all . objects)
      (let ((specifiers (map as-specifier objects)))
        (lambda (runner) (every values (answers specifiers runner)))))

    (define (test-skip object)
      (let ((runner (test-runner-get)))
        (set-runner-skips! runner (cons (as-specifier object) (runner-skips runner)))))

    (define (test-expect-fail object)
      (let ((runner (test-runner-get)))
        (set-runner-failures! runner (cons (as-specifier object) (runner-failures runner)))))

    (define (test-apply first . rest)
      (cond ((test-runner? first) (test-with-runner first (apply test-apply rest)))
            ((test-runner-current)
             (let* ((runner (test-runner-current))
                    (outer (runner-filters runner))
                    (backwards (reverse (cons first rest)))
                    (inner (if (null? rest)
                               outer
                               (cons (apply test-match-any (reverse (cdr backwards))) outer))))
               (dynamic-wind (lambda () (set-runner-filters! runner inner))
                             (car backwards)
                             (lambda () (set-runner-filters! runner outer)))))
            (else (let ((runner (test-runner-create)))
                    (apply test-apply runner first rest)
                    ((test-runner-on-final runner) runner)))))

    ;;; Groups

    (define (count-in-group! runner)
      (unless (null? (runner-groups runner))
        (let ((group (car (runner-groups runner))))
          (set-group-count! group (+ (group-count group) 1)))))

    (define (count-result! runner kind)
      (let ((entry (assq kind (runner-counts runner))))
        (set-cdr! entry (+ (cdr entry) 1))
        (count-in-group! runner)))

    (define test-begin
      (case-lambda
        ((name) (test-begin name #f))
        ((name count)
         (let ((install? (not (test-runner-current))))
           (when install? (test-runner-current (test-runner-create)))
           (let ((runner (test-runner-current)))
             ((test-runner-on-group-begin runner) runner name count)
             (count-in-group! runner)
             (set-runner-groups! runner
                                 (cons (make-group name count 0 (runner-skips runner)
                                                   (runner-failures runner) install?)
                                       (runner-groups runner))))))))

    (define (test-end . name)
      (let ((runner (test-runner-get)))
        (when (null? (runner-groups runner)) (%error 'test-end "no group has begun"))
        (let ((group (car (runner-groups runner))))
          (when (and (pair? name) (not (equal? (car name) (group-name group))))
            ((test-runner-on-bad-end-name runner) runner (group-name group) (car name)))
          (when (and (group-expected group) (not (= (group-expected group) (group-count group))))
            ((test-runner-on-bad-count runner) runner (group-count group) (group-expected group)))
          ((test-runner-on-group-end runner) runner)
          (set-runner-groups! runner (cdr (runner-groups runner)))
          (set-runner-skips! runner (group-skips group))
          (set-runner-failures! runner (group-failures group))
          (when (null? (runner-groups runner)) ((test-runner-on-final runner) runner))
          (when (group-installed-runner? group) (test-runner-current #f)))))

    (define (run-group name body)
      (let ((runner (test-runner-current)))
        (when runner (set-results! runner (list (cons 'test-name name))))
        (if (and runner (any-matches? (runner-skips runner) runner))
            (count-result! runner 'skip)
            (dynamic-wind (lambda () (test-begin name)) body (lambda () (test-end name))))))

    (define-syntax test-group
      (syntax-rules ()
        ((_ name body ...) (run-group name (lambda () body ... (if #f #f))))))

    (define-syntax test-group-with-cleanup
      (syntax-rules ()
        ((_ name body ... cleanup)
         (test-group name
           (dynamic-wind (lambda () #f) (lambda () body ... (if #f #f)) (lambda () cleanup))))))

    ;;; Tests

    (define (run-test name form passes?)
      (let ((runner (test-runner-get)))
        (set-results! runner (list (cons 'source-form form)))
        (when name (test-result-set! runner 'test-name name))
        (let* ((wanted? (every values (answers (runner-filters runner) runner)))
               (skip? (or (any-matches? (runner-skips runner) runner) (not wanted?)))
               (should-fail? (any-matches? (runner-failures runner) runner)))
          (test-result-set! runner 'result-kind
                            (cond (skip? 'skip) (should-fail? 'xfail) (else #f)))
          ((test-runner-on-test-begin runner) runner)
          (let ((kind (cond (skip? 'skip)
                            ((guard (raised (#t (test-result-set! runner 'actual-error raised) #f))
                               (passes? runner))
                             (if should-fail? 'xpass 'pass))
                            (else (if should-fail? 'xfail 'fail)))))
            (test-result-set! runner 'result-kind kind)
            (count-result! runner kind)
            ((test-runner-on-test-end runner) runner)))))

    (define (noted runner name value)
      (test-result-set! runner name value)
      value)

    (define-syntax test-assert
      (syntax-rules ()
        ((_ expression) (test-assert #f expression))
        ((_ name expression)
         (run-test name '(test-assert expression)
                   (lambda (runner) (noted runner 'actual-value expression))))))

    (define-syntax compare
      (syntax-rules ()
        ((_ keyword same? expected expression) (compare keyword same? #f expected expression))
        ((_ keyword same? name expected expression)
         (run-test name '(keyword expected expression)
                   (lambda (runner)
                     (let ((wanted (noted runner 'expected-value expected)))
                       (same? wanted (noted runner 'actual-value expression))))))))

    (define-syntax test-eq (syntax-rules () ((_ part ...) (compare test-eq eq? part ...))))
    (define-syntax test-eqv (syntax-rules () ((_ part ...) (compare test-eqv eqv? part ...))))
    (define-syntax test-equal (syntax-rules () ((_ part ...) (compare test-equal equal? part ...))))

    (define-syntax test-approximate
      (syntax-rules ()
        ((_ part ... tolerance)
         (compare test-approximate (lambda (a b) (<= (abs (- a b)) tolerance)) part ...))))

    ;; The type of error is a predicate; anything else accepts every error.
    (define-syntax test-error
      (syntax-rules ()
        ((_ expression) (test-error #f #t expression))
        ((_ type expression) (test-error #f type expression))
        ((_ name type expression)
         (run-test name '(test-error expression)
                   (lambda (runner)
                     (let ((accepts? (noted runner 'expected-error type)))
                       (guard (raised (#t (noted runner 'actual-error raised)
                                          (or (not (procedure? accepts?)) (accepts? raised))))
                         (noted runner 'actual-value expression)
                         #f)))))))

    (define (test-read-eval-string text)
      (let* ((port (open-input-string text))
             (form (read port)))
        (unless (and (not (eof-object? form)) (eof-object? (read-char port)))
          (%error 'test-read-eval-string "expected just one form, got" text))
        (eval form (interaction-environment))))

    ;;; The simple runner

    (define (say . items)
      (for-each display items)
      (newline))

    (define (show-result runner name label)
      (let ((entry (assq name (test-result-alist runner))))
        (when entry
          (display label)
          (let ((object (cdr entry)))
            (write (if (error-object? object)
                       (cons (error-object-message object) (error-object-irritants object))
                       object)))
          (newline))))

    (define (test-on-test-begin-simple runner) #f)
    (define (test-on-group-end-simple runner) #f)

    (define (test-on-test-end-simple runner)
      (let ((kind (test-result-kind runner)))
        (when (memq kind '(fail xpass))
          (say (if (eq? kind 'fail) "FAIL " "XPASS ") (test-runner-test-name runner))
          (show-result runner 'source-form "  test:     ")
          (show-result runner 'expected-value "  expected: ")
          (show-result runner 'actual-value "  got:      ")
          (show-result runner 'actual-error "  raised:   "))))

    (define (test-on-group-begin-simple runner name count)
      (when (null? (runner-groups runner)) (say "%%%% Starting test " name)))

    (define (test-on-bad-count-simple runner count expected)
      (say "*** The group has " count " tests, but test-begin announced " expected "."))

    (define (test-on-bad-end-name-simple runner begin-name end-name)
      (%error 'test-end "the name is not that of test-begin:" end-name begin-name))

    (define (test-on-final-simple runner)
      (for-each (lambda (kind label)
                  (when (positive? (count-of runner kind)) (say label (count-of runner kind))))
                '(pass xfail xpass fail skip)
                '("# of expected passes      " "# of expected failures    "
                  "# of unexpected successes " "# of unexpected failures  "
                  "# of skipped tests        ")))))

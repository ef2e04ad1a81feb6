;;; Every procedure that a public library writes in Scheme, given any kind of value in any place,
;;; returns, raises, or can be killed. primitives-misuse.mt has those that are primitives.
;;;
;;; There are no examples. For each count of arguments a search finds a call that returns, so that
;;; junk gets past the checks of its neighbours.
;flags: -j2 --heap-max=64M
(import (scheme base) (scheme eval) (scheme file) (scheme process-context) (scheme read)
        (srfi 1) (srfi 27) (only (srfi 13) string-contains string-index-right string-prefix?)
        (mult futures) (mult os) (only (mult internal primitives) %primitives)
        (tests check) (tests junk))

(define junk (prepare-junk!))

;;; The procedures

(define library-files
  (let ((folder (let ((self (real-path (car (command-line)))))
                  (path-join (string-copy self 0 (string-index-right self #\/)) "../../lib"))))
    (remove (lambda (path) (or (string-contains path "/internal/") (string-contains path "/ffi.")))
            (directory-files folder))))

(define (exports-of definition)
  (append-map (lambda (declaration)
                (if (eq? (car declaration) 'export)
                    (map (lambda (item) (if (pair? item) (third item) item)) (cdr declaration))
                    '()))
              (cddr definition)))

;; Both exits are emergency-exit in the end.
(define seen (cons exit (map (lambda (row) (vector-ref row 1)) (%primitives))))

;; Each procedure comes up once, under its first name.
(define (new-procedures definition)
  (let ((scope (environment (second definition))))
    (filter-map (lambda (name)
                  (let ((object (guard (keyword (#t #f)) (eval name scope))))
                    (and (procedure? object)
                         (not (memq object seen))
                         (begin (set! seen (cons object seen)) (cons name object)))))
                (exports-of definition))))

;;; Arguments that may be good

(define (makers . forms) (map (lambda (form) (evaluate `(lambda () ,form))) forms))

(define definitions
  '((import (mult net) (mult os) (mult rope) (srfi 111) (prefix (srfi 14) srfi:)
            (prefix (srfi 18) srfi:) (srfi 27) (srfi 41) (srfi 64)
            (only (srfi 128) equal-comparator real-comparator) (only (srfi 158) generator))
    ;; It ends whatever loop it is given to.
    (define (answering answer)
      (let ((calls 0))
        (lambda arguments
          (set! calls (+ calls 1))
          (if (> calls 100) (error "enough") answer))))
    (define (channel-of item) (let ((channel (make-channel))) (channel-put! channel item) channel))
    (define (table-of key) (alist->hash-table (list (cons key 1))))
    (define (a-file) (close-port (open-output-file "mult-file")) "mult-file")
    (define listener (tcp-listen 0))
    (define (a-port-number) (tcp-listener-port listener))
    (define (closed-listener) (let ((listener (tcp-listen 0))) (tcp-close listener) listener))
    (define connection (let-values (((in out) (tcp-connect "127.0.0.1" (a-port-number)))) in))
    (define ended-process (spawn-process '("true")))
    (process-wait ended-process)))

(define common
  '(0 (answering 1) (list 1 2) (string-copy "mult") (vector 1 2) 1 #\a 1.0 (answering #\a)
    (list (cons 1 2)) (list (list 1 2 3 4 5)) (iota 10) (bytevector 1 2) (open-input-string "1")
    (open-output-string) 'a))

(define (specialities library)
  (cdr (or (assoc library
                  '(((mult futures) (channel-of 1) (make-semaphore 1) (make-group)
                     (make-atomic-box 1))
                    ((mult gc) (make-weak-table))
                    ((mult json) "1")
                    ((mult net) (closed-listener) connection)
                    ((mult os) (a-file) "." ended-process)
                    ((mult rope) (rope (make-string 300)))
                    ((scheme cxr) (fold (lambda (i tree) (cons tree tree)) 0 (iota 4)))
                    ((scheme eval) '(scheme base))
                    ((scheme file) (a-file))
                    ((scheme load) (a-file) (interaction-environment))
                    ((scheme r5rs) 5 (a-file) (interaction-environment))
                    ((srfi 111) (box 1))
                    ((srfi 125) (table-of 0) equal-comparator)
                    ((srfi 128) equal-comparator)
                    ((srfi 13) (list "a") (list #\a) (answering #t))
                    ((srfi 133) (list (vector 1)))
                    ((srfi 14) (srfi:char-set #\a) (list #\a))
                    ((srfi 144) 2.0)
                    ((srfi 158) (generator 1 2))
                    ((srfi 18) (srfi:make-thread list) (srfi:thread-start! (srfi:make-thread list))
                     (srfi:make-mutex) (srfi:make-condition-variable) (srfi:current-time))
                    ((srfi 27) (make-random-source) (make-bytevector 24) 1/2)
                    ((srfi 41) (stream 1 2))
                    ((srfi 64) (test-runner-null))
                    ((srfi 69) (table-of 0))))
           '(none))))

;; These would leave something behind or reach outside the process, so they get no search: only
;; these calls, and junk that is neither a host nor a port number. No junk is a command.
(define fixed-calls
  '((tcp-listen (0) (0 "127.0.0.1"))
    (tcp-connect ("127.0.0.1" (a-port-number)))
    (call-with-tcp-connection ("127.0.0.1" (a-port-number) (answering 1)))
    (tcp-accept ((closed-listener)))
    (tcp-serve ((closed-listener) (answering 1) (answering 1)))
    (spawn-process ('("true") 'input 'null 'environment '(("A" . "1"))))
    (run-process ('("true") 'directory "."))
    (process->string ('("true") 'error 'output))
    (create-temporary-directory)
    (comparator-register-default! (real-comparator))
    (change-directory! ("."))))

(define (is-address? kind)
  (guard (failure (#t #f))
    (let ((object (make-junk kind)))
      (or (string? object) (and (exact-integer? object) (<= 0 object 65535))))))

(define (junk-for name)
  (if (memq name '(tcp-listen tcp-connect call-with-tcp-connection))
      (remove is-address? junk)
      junk))

;;; Calling

;; Gives #f if the call returns, and otherwise a list of what it raises.
(define (failure-of procedure arguments)
  (guard (raised (#t (list raised)))
    (parameterize ((current-input-port (open-input-string "some input\n"))
                   (current-output-port (open-output-string))
                   (current-error-port (open-output-string)))
      (call-with-values (lambda () (apply procedure arguments)) (lambda results #f)))))

;; Takes steps from `state` until one gives #f. One that takes up a whole turn is killed, and `pass`
;; gives the state after it. So a slow machine may leave a call out, but cannot fail the test.
(define (persist step pass state)
  (let turn ()
    (let ((start state))
      (with-timeout 0.001 (lambda () (do () ((not state)) (set! state (step state)))))
      (when (and state (eq? state start)) (set! state (pass state)))
      (when state (turn)))))

(define (pick items) (list-ref items (random-integer (length items))))
(define (make-all makers) (map (lambda (make) (make)) makers))

(define (error-of failure) (and (error-object? (car failure)) (car failure)))

(define (is-wrong-count? failure)
  (let ((message (and (error-of failure) (error-object-message (error-of failure)))))
    (and (string? message)
         (string-prefix? "expected" message)
         (string-contains message "argument"))))

;; Each try changes the argument that the last error names, or else any. The result is
;; whether a good call was found and the last try; or #f if the count is wrong.
(define (search procedure count pool)
  (define result #f)
  (define (end! found? state) (set! result (cons found? (cdr state))) #f)
  (define (try state)
    (let* ((tries (car state))
           (arguments (make-all (cdr state)))
           (failure (failure-of procedure arguments)))
      (cond ((not failure) (end! #t state))
            ((and (= tries 0) (is-wrong-count? failure)) #f)
            ((>= tries (* 100 count)) (end! #f state))
            (else
             (let* ((blamed (if (error-of failure) (error-object-irritants (error-of failure)) '()))
                    (suspects (filter (lambda (i) (memq (list-ref arguments i) blamed))
                                      (iota count)))
                    (index (pick (if (pair? suspects) suspects (iota count)))))
               (cons (+ tries 1) (replace (cdr state) index (pick pool))))))))
  (persist try (lambda (state) (end! #t state)) (cons 0 (make-list count (lambda () 0))))
  result)

;; What a program hands to these is raised as it is, or inside an object of SRFI 18.
(define (may-raise-anything? name) (memq name '(raise-continuable thread-join!)))

;; Returns the junk that made the procedure raise something other than an error object.
(define (misuse name procedure makers)
  (define kinds (junk-for name))
  (define faults '())
  (define (after state)
    (cond ((pair? (cddr state)) (cons (car state) (cddr state)))
          ((< (+ (car state) 1) (length makers)) (cons (+ (car state) 1) kinds))
          (else #f)))
  (define (try state)
    (let* ((kind (cadr state))
           (arguments (make-all (replace makers (car state) (lambda () (make-junk kind)))))
           (failure (failure-of procedure arguments)))
      (when (and failure (not (may-raise-anything? name)) (not (error-of failure)))
        (set! faults (cons (junk-form kind) faults)))
      (after state)))
  (unless (null? makers) (persist try after (cons 0 kinds)))
  faults)

(define swept 0)
(define reached 0)

(define (check-procedure name procedure pool)
  (let* ((fixed (assq name fixed-calls))
         (found (if fixed
                    (map (lambda (forms) (cons #t (apply makers forms))) (cdr fixed))
                    (filter-map (lambda (count) (search procedure count pool)) (iota 7))))
         (good (filter car found))
         (calls (map cdr (if (pair? good) good found))))
    (set! swept (+ swept 1))
    (when (pair? good) (set! reached (+ reached 1)))
    ;; The call with the most arguments passes through what the others do.
    (check (cons name (if (null? calls) '() (misuse name procedure (last calls)))) => (list name))))

(define (check-library path)
  (let* ((definition (call-with-input-file path read))
         (pool (apply makers (append (specialities (second definition)) common))))
    (for-each (lambda (entry) (check-procedure (car entry) (cdr entry) pool))
              (new-procedures definition))))

(in-scratch-folder
 (lambda ()
   (for-each evaluate definitions)
   (for-each check-library library-files)))

(check (> swept 700) => #t)
(check (> reached (* 0.9 swept)) => #t)
(check-report)

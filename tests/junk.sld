;;; Values of every kind, for tests that give them to every procedure, and a safe place for that.
(define-library (tests junk)
  (import (scheme base) (scheme eval) (scheme file) (scheme repl) (srfi 1) (mult os))
  (export evaluate prepare-junk! junk-form make-junk replace in-scratch-folder)
  (begin
    ;; No string is a host's or a program's name, or a path that leads out of the working folder.
    (define forms
      '(0 1 -1 2 3 4 37 255 256 -129 55296 1114112 (expt 2 31) (expt 2 32) (expt 2 48) (expt 2 59)
        (- (expt 2 60) 1) (- (expt 2 60)) (expt 2 60) (expt 2 63) (expt 2 64) (- (expt 10 30))
        0.0 -0.0 1.5 -2.0 1e300 +inf.0 -inf.0 +nan.0 1/2 1+2i 1.0+2.0i
        #t #f '() (eof-object) (if #f #f) #\a #\nul #\x10FFFF 'a (string->symbol "")
        (string) (string #\a #\nul #\b) (make-string 5000 #\λ)
        (bytevector) (bytevector 255 0 200) (f64vector 1.5)
        (vector) (vector 1 'a #\b) (let ((v (vector 0))) (vector-set! v 0 v) v)
        (list 1) (list #\a 'b) (cons #\a 2) (list (list)) (circular-list #\a) (circular-list 1 2 3)
        (let ((p (list 0))) (set-car! p p) p)
        car (lambda arguments 0) foreign-continuation (delay 1) (make-parameter 1) (make-hash-table)
        point (%record point 1 2) cell (new cell 2) (guard (e (#t e)) (error "junk"))
        two-values #'a (interaction-environment) (make-ephemeron 1 2) (make-weak-box car)
        (closed-channel) (make-semaphore 9) (make-group)
        (open-input-string "") (open-output-string) (open-input-bytevector (bytevector))
        (open-output-bytevector) (closed (open-input-string "a")) (closed (open-output-string))
        (closed (open-input-bytevector (bytevector 1))) (closed (open-output-bytevector))
        closed-input-file closed-output-file
        (defer 1) (defer (list 1)) (cons (defer #\a) (defer '())) failed-placeholder))

    (define definitions
      '((import (mult internal primitives))
        (define point (%make-record-type 'point (vector 'x 'y)))
        (define-struct-type cell (content any))
        (define (closed port) (close-port port) port)
        (define (closed-channel) (let ((channel (make-channel))) (channel-close! channel) channel))
        (define closed-input-file (closed (open-input-file "/dev/null")))
        (define closed-output-file (closed (open-output-file "/dev/null")))
        (define foreign-continuation (touch (future (call/cc values))))
        (define two-values (apply values '(1 2)))
        (define failed-placeholder (future (error "failed")))
        (guard (e (#t e)) (touch failed-placeholder))))

    (define (evaluate form) (eval form (interaction-environment)))

    ;; Returns a list of all the kinds of junk.
    (define (prepare-junk!)
      (for-each evaluate definitions)
      (map (lambda (form) (cons form (evaluate `(lambda () ,form)))) forms))

    (define (junk-form junk) (car junk))
    (define (make-junk junk) ((cdr junk)))

    (define (replace items index item)
      (append (take items index) (cons item (drop items (+ index 1)))))

    (define (delete-all path)
      (cond ((eq? (file-kind path) 'directory)
             (for-each (lambda (name) (delete-all (path-join path name))) (directory-list path))
             (delete-directory path))
            (else (delete-file path))))

    (define (in-scratch-folder thunk)
      (let ((home (current-directory)) (folder (real-path (create-temporary-directory))))
        (dynamic-wind (lambda () (change-directory! folder))
                      thunk
                      (lambda () (change-directory! home) (delete-all folder)))))))

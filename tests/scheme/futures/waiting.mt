;;; Placeholders, sleeping, semaphores, channels, wait-any and atomic boxes.
(import (scheme base) (srfi 1) (mult futures) (tests check))

(define (any-of . arguments) (call-with-values (lambda () (apply wait-any arguments)) list))

(check (positive? (worker-count)) => #t)

;;; Placeholders

(let* ((p (make-placeholder)) (sum (future (+ p 1))))
  (check (list (determined? p) (determined? sum) (determined? 1)) => '(#f #f #t))
  (check-error (determine! sum 1) "belongs to a future")
  (check-error (determine! p p) "cycle")
  (determine! p 1)
  (check (touch sum) => 2)
  (check-error (determine! p 2) "no value yet"))

(let* ((p (make-placeholder)) (q (make-placeholder)) (sum (future (+ p 1))))
  (determine! p q)
  (check (determined? p) => #f)
  (check-error (determine! q p) "cycle")
  (determine! q 4)
  (check sum => 5))

(let* ((runs (make-atomic-box 0))
       (lazy (defer (sleep 0) (atomic-box-update! runs (lambda (n) (+ n 1))))))
  (check (list (determined? lazy) (atomic-box-ref runs)) => '(#f 0))
  (check (map (lambda (i) (future (+ lazy i))) '(0 1 2)) => '(1 2 3))
  (check (atomic-box-ref runs) => 1))
(check-error (defer (error "late")) "late")

(check (begin (sleep 1/1000) (sleep 0) (sleep -1) 'woken) => 'woken)
(check-error (sleep 'long) "seconds")
(check-error (sleep +nan.0) "seconds")

;;; Semaphores

(let ((lock (make-semaphore 1)) (total 0))
  (parallel-for 0 500 (lambda (i)
                        (semaphore-wait! lock)
                        (let ((before total))
                          (if (even? i) (sleep 0))
                          (set! total (+ before i)))
                        (semaphore-signal! lock)))
  (check (list total (semaphore? lock) (semaphore? 1) (channel? lock)) => '(124750 #t #f #f)))
(check-error (make-semaphore -1) "make-semaphore")
(check-error (semaphore-wait! (make-channel)) "a semaphore")
(check-error (semaphore-signal! 1) "a semaphore")

;;; Channels

(define (drain channel)
  (let ((item (channel-get channel)))
    (if (eof-object? item) '() (cons item (drain channel)))))

(define (through channel)
  (let ((getters (map (lambda (i) (future (drain channel))) '(0 1 2))))
    (parallel-for 0 300 (lambda (i) (channel-put! channel i)))
    (channel-close! channel)
    (parallel-sort < (concatenate getters))))

(check (through (make-channel)) => (iota 300))
(check (through (make-channel 0)) => (iota 300))
(check (through (make-channel 3)) => (iota 300))

(let* ((channel (make-channel 1)) (open (make-placeholder)))
  (channel-put! channel open)
  (let ((blocked (future (channel-put! channel 2))))
    (channel-close! channel)
    (check-error blocked "closed"))
  (check (determined? (channel-get channel)) => #f)
  (check (list (channel? channel) (eof-object? (channel-get channel))) => '(#t #t)))
(check-error (channel-get 1) "a channel")
(check-error (channel-put! 1 1) "a channel")
(check-error (channel-close! 1) "a channel")

;;; Waiting for the first

(let ((never (make-placeholder)) (a (make-channel)) (b (make-channel 0)))
  (check (any-of (list never 'ready)) => '(1 ready))
  (check (any-of (list never a) 0.001) => '(#f #f))
  (check (any-of '() 0) => '(#f #f))
  (check (any-of (list never (defer 'started))) => '(1 started))
  (check (any-of (list never (make-semaphore 1)) 0) => '(1 #t))
  (future (channel-put! b 'x))
  (check (any-of (list never a b) 1000) => '(2 x))
  ;; A source that was not chosen keeps its item.
  (channel-put! a 1)
  (check (any-of (list 'first a)) => '(0 first))
  (check (channel-get a) => 1)
  (check-error (any-of (list never (future (error "lost")))) "lost")
  ;; A future whose value has yet to be computed is not ready.
  (check (any-of (list (future (sleep 0.001) (defer (touch never)))) 0.02) => '(#f #f))
  (check-error (wait-any 1) "a list"))

;; A placeholder for a channel or a semaphore stands for it, whenever it gets its value.
(define (later object) (future (sleep 0.001) object))

(let ((channel (make-channel)) (semaphore (make-semaphore 0)))
  (future (sleep 0.005) (channel-put! channel 'got))
  (check (channel-get (later channel)) => 'got)
  (future (sleep 0.005) (semaphore-signal! semaphore))
  (check (begin (semaphore-wait! (later semaphore)) 'passed) => 'passed)
  (channel-put! channel 'item)
  (check (any-of (list (later channel))) => '(0 item)))

;;; Atomic boxes

(let ((box (make-atomic-box 0)))
  (parallel-for 0 2000 (lambda (i) (atomic-box-update! box (lambda (n) (+ n 1)))))
  (check (list (atomic-box? box) (atomic-box? 1) (atomic-box-ref box)) => '(#t #f 2000))
  (check (atomic-box-swap! box 1e300) => 2000)
  (check (atomic-box-compare-and-swap! box 1 'no) => #f)
  (check (atomic-box-compare-and-swap! box (* 1e300 1.) 'yes) => #t)
  (check (atomic-box-ref box) => 'yes)
  (atomic-box-set! box 'set)
  (check (atomic-box-ref box) => 'set)
  (check-error (atomic-box-ref 1) "an atomic box"))

;; `append` does not wait for its last argument, even through `apply`.
(let* ((tail (make-placeholder)) (joined (apply append (list '(1) (defer '(2)) tail))))
  (determine! tail '(3))
  (check joined => '(1 2 3)))

;; These would not end in good time if each wait started the work over, or followed the whole chain.
(let ((lists (map (lambda (i) (cons i (defer '()))) (make-list 30000 1))))
  (check (length (apply append lists)) => 30000))
(let ((chain (map (lambda (i) (make-placeholder)) (make-list 100000 0))))
  (for-each determine! chain (append (cdr chain) '(1)))
  (check (apply + chain) => 100000))

(check-report)

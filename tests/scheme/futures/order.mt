;;; What can be seen only on one worker, where yielding lets every other task reach its wait.
;flags: -j1
(import (scheme base) (srfi 1) (mult futures) (tests check))

(define (let-others-wait) (do ((i 0 (+ i 1))) ((= i 4)) (sleep 0)))

(define (start thunk)
  (let ((result (future (thunk))))
    (let-others-wait)
    result))

;;; Waiters are woken in order

(define (order-of wait wake)
  (let ((order '()))
    (for-each (lambda (i) (start (lambda () (wait) (set! order (cons i order))))) (iota 20))
    (for-each (lambda (i) (wake) (let-others-wait)) (iota 20))
    (reverse order)))

(let ((semaphore (make-semaphore 0)) (channel (make-channel 0)))
  (check (order-of (lambda () (semaphore-wait! semaphore)) (lambda () (semaphore-signal! semaphore)))
         => (iota 20))
  (check (order-of (lambda () (channel-get channel)) (lambda () (channel-put! channel 1))) => (iota 20))
  (check (order-of (lambda () (channel-put! channel 1)) (lambda () (channel-get channel))) => (iota 20)))

;;; Nothing is lost to a waiter that is killed after it has been served

(define (kill-when-served wait serve)
  (let ((group (make-group)))
    (with-group group (lambda () (start wait)))
    (group-stop! group)
    (serve)
    (group-kill! group)
    (group-wait group)))

(define (poll source) (call-with-values (lambda () (wait-any (list source) 0)) list))

(let ((semaphore (make-semaphore 0)) (channel (make-channel)))
  (kill-when-served (lambda () (semaphore-wait! semaphore)) (lambda () (semaphore-signal! semaphore)))
  (check (poll semaphore) => '(0 #t))
  (check (poll semaphore) => '(#f #f))
  (kill-when-served (lambda () (channel-get channel))
                    (lambda () (channel-put! channel 1) (channel-put! channel 2)))
  (check (channel-get channel) => 1)
  (check (channel-get channel) => 2)
  (kill-when-served (lambda ()
                      (dynamic-wind (lambda () (semaphore-wait! semaphore))
                                    (lambda () (sleep 1000))
                                    (lambda () (semaphore-signal! semaphore))))
                    (lambda () (semaphore-signal! semaphore)))
  (check (poll semaphore) => '(0 #t))
  (check (poll semaphore) => '(#f #f)))

;;; Beside a task that spins, a wait does not cost a turn: that would make this take minutes

(let ((group (make-group)) (channel (make-channel 0)))
  (with-group group (lambda () (future (let spin () (spin)))))
  (future (do ((i 0 (+ i 1))) ((= i 20000)) (channel-put! channel i)))
  (check (do ((i 0 (+ i 1)) (sum 0 (+ sum (channel-get channel)))) ((= i 20000) sum)) => 199990000)
  (group-kill! group))

(check-report)

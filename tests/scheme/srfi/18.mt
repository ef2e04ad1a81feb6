;;; SRFI 18: threads.
(import (scheme base) (srfi 1) (srfi 18) (only (mult futures) future touch make-placeholder determine!)
        (tests check))

(define (forever) (forever))
(define (spawn thunk) (thread-start! (make-thread thunk)))
(define (raised-by thunk) (guard (raised (#t raised)) (thunk) 'nothing))
(define (failure-of thread) (raised-by (lambda () (thread-join! thread))))

;;; Threads

(let ((thread (make-thread (lambda () (list (current-thread) (touch (future (current-thread))))) 'me)))
  (thread-specific-set! thread 'own)
  (check (list (thread? thread) (thread? 1) (thread-name thread) (thread-specific thread))
         => '(#t #f me own))
  (check (thread-join! thread 0 'not-started) => 'not-started)
  (check (map (lambda (found) (eq? found thread)) (thread-join! (thread-start! thread))) => '(#t #t))
  (check (eq? thread (current-thread)) => #f)
  (check-error (thread-start! thread) "not new"))

(check (call-with-values (lambda () (thread-join! (spawn (lambda () (values 1 2))))) list) => '(1 2))
(check (let* ((setting (make-parameter 1))
              (thread (parameterize ((setting 2)) (make-thread setting))))
         (parameterize ((setting 3)) (thread-join! (thread-start! thread))))
       => 2)

(let ((failure (failure-of (spawn (lambda () (thread-yield!) (raise 'oops))))))
  (check (list (uncaught-exception? failure) (uncaught-exception-reason failure)) => '(#t oops)))

(let ((thread (spawn forever)))
  (check (join-timeout-exception? (raised-by (lambda () (thread-join! thread 0.001)))) => #t)
  (thread-terminate! thread)
  (check (terminated-thread-exception? (failure-of thread)) => #t))

(check (terminated-thread-exception?
        (failure-of (spawn (lambda () (thread-terminate! (current-thread)) 'survived))))
       => #t)

(let ((new (make-thread list)) (ended (spawn (lambda () 'result))))
  (thread-join! ended)
  (for-each thread-terminate! (list new ended))
  (check (list (terminated-thread-exception? (failure-of new)) (thread-join! ended)) => '(#t result)))

;; A thread outlives the one that started it.
(let* ((gate (make-placeholder)) (child (make-placeholder))
       (parent (spawn (lambda () (determine! child (spawn (lambda () (+ gate 1)))) (forever)))))
  (touch child)
  (thread-terminate! parent)
  (determine! gate 1)
  (check (thread-join! child) => 2))

(check-error (make-thread 1) "a procedure")
(check-error (thread-join! 1) "a thread")

;;; Time and exceptions

(let ((soon (seconds->time (+ (time->seconds (current-time)) 0.002))))
  (check (list (time? soon) (time? 1) (time->seconds (seconds->time 5))) => '(#t #f 5))
  (check (begin (thread-sleep! soon) (thread-sleep! 0.001) 'woken) => 'woken)
  (check (thread-join! (make-thread list) soon 'late) => 'late))
(check-error (thread-sleep! #f) "a time")
(check (with-exception-handler list (lambda () (eq? (current-exception-handler) list))) => #t)

;;; Mutexes

(let ((mutex (make-mutex 'lock)))
  (mutex-specific-set! mutex 1)
  (check (list (mutex? mutex) (mutex? 1) (mutex-name mutex) (mutex-specific mutex) (mutex-state mutex))
         => '(#t #f lock 1 not-abandoned))
  (check (mutex-unlock! mutex) => #t)
  (check (mutex-lock! mutex) => #t)
  (check (eq? (mutex-state mutex) (current-thread)) => #t)
  (check (mutex-lock! mutex 0.001) => #f)
  (thread-join! (spawn (lambda () (mutex-unlock! mutex) (mutex-lock! mutex #f #f))))
  (check (mutex-state mutex) => 'not-owned)
  (mutex-unlock! mutex)
  (thread-join! (spawn (lambda () (mutex-lock! mutex))))
  (check (mutex-state mutex) => 'abandoned)
  (check (abandoned-mutex-exception? (raised-by (lambda () (mutex-lock! mutex)))) => #t)
  (check (eq? (mutex-state mutex) (current-thread)) => #t))

(let* ((mutex (make-mutex)) (locked (make-placeholder))
       (thread (spawn (lambda () (mutex-lock! mutex) (determine! locked #t) (forever)))))
  (touch locked)
  (thread-terminate! thread)
  (check (mutex-state mutex) => 'abandoned))

(let ((mutex (make-mutex)) (total 0))
  (define (add)
    (do ((i 0 (+ i 1))) ((= i 100))
      (mutex-lock! mutex)
      (let ((before total)) (thread-yield!) (set! total (+ before 1)))
      (mutex-unlock! mutex)))
  (for-each thread-join! (list-tabulate 5 (lambda (i) (spawn add))))
  (check total => 500))

;;; Condition variables

(let ((condition (make-condition-variable 'changed)) (mutex (make-mutex)) (stock 0))
  (define (take)
    (mutex-lock! mutex)
    (cond ((= stock 0) (mutex-unlock! mutex condition) (take))
          (else (set! stock (- stock 1)) (mutex-unlock! mutex))))
  (define (supply count wake)
    (mutex-lock! mutex)
    (set! stock (+ stock count))
    (wake condition)
    (mutex-unlock! mutex))
  (condition-variable-specific-set! condition 1)
  (check (list (condition-variable? condition) (condition-variable? mutex)
               (condition-variable-name condition) (condition-variable-specific condition))
         => '(#t #f changed 1))
  (check (mutex-unlock! mutex condition 0.001) => #f)
  (let ((takers (list-tabulate 10 (lambda (i) (spawn take)))))
    (do ((i 0 (+ i 1))) ((= i 10)) (supply 1 condition-variable-signal!))
    (check (map thread-join! takers) => (make-list 10 #t)))
  (let ((takers (list-tabulate 10 (lambda (i) (spawn take)))))
    (supply 10 condition-variable-broadcast!)
    (check (map thread-join! takers) => (make-list 10 #t))))

(check-report)

;;; Groups, time-outs and fairness.
(import (scheme base) (srfi 1) (mult futures) (tests check))

(define (forever) (forever))
(define (fate result) (guard (raised ((cancelled? raised) 'cancelled)) (touch result)))
(define (start-in group thunk) (with-group group (lambda () (future (thunk)))))
(define (end! group) (group-kill! group) (group-wait group))
(define (fork-forever) (pcall list (fork-forever) (fork-forever)))

(check (list (group? (make-group)) (group? 1) (cancelled? 1)) => '(#t #f #f))
(check (call-with-values (lambda () (with-group (make-group) (lambda () (values 1 2)))) list) => '(1 2))
(check-error (with-group 1 list) "a group")
(check-error (group-kill! 1) "a group")
(check-error (group-stop! 1) "a group")
(check-error (group-resume! 1) "a group")
(check-error (group-wait 1) "a group")

;;; A kill ends a future wherever it is, and runs its exits once

(define (kill-during thunk)
  (let* ((group (make-group)) (started (make-placeholder)) (exits 0)
         (result (start-in group (lambda ()
                                   (dynamic-wind list
                                                 (lambda () (determine! started #t) (thunk))
                                                 (lambda () (sleep 0.001) (set! exits (+ exits 1))))))))
    (touch started)
    (end! group)
    (list (fate result) exits)))

(for-each (lambda (thunk) (check (kill-during thunk) => '(cancelled 1)))
          (list forever
                (lambda () (sleep 1000))
                (lambda () (touch (make-placeholder)))
                (lambda () (semaphore-wait! (make-semaphore 0)))
                (lambda () (channel-get (make-channel)))
                (lambda () (channel-put! (make-channel 0) 1))
                (lambda () (wait-any (list (make-channel) (make-placeholder)) 1000))
                (lambda () (guard (raised (#t (forever))) (forever)))
                (lambda () (parallel-or (forever) (sleep 1000)))
                (lambda () (parallel-for 0 100 (lambda (i) (sleep 1000))))
                (lambda () (with-timeout 1000 forever))
                (lambda () (dynamic-wind forever list list))
                (lambda () (dynamic-wind (lambda () (sleep 1000)) list list))))

;; An exit that has begun runs to its end, and nothing after it does.
(let* ((group (make-group)) (leaving (make-placeholder)) (gate (make-placeholder)) (notes '())
       (result (start-in group (lambda ()
                                 (dynamic-wind list list
                                               (lambda ()
                                                 (determine! leaving #t)
                                                 (touch gate)
                                                 (set! notes (cons 'left notes))))
                                 (forever)))))
  (touch leaving)
  (group-kill! group)
  (determine! gate #t)
  (check (fate result) => 'cancelled)
  (check notes => '(left)))

;; Whenever a kill comes, a lock that dynamic-wind holds is given back exactly once.
(let ((lock (make-semaphore 1)))
  (define (use-lock)
    (dynamic-wind (lambda () (semaphore-wait! lock)) list (lambda () (semaphore-signal! lock)))
    (use-lock))
  (define (is-free?) (let-values (((index item) (wait-any (list lock) 0))) item))
  (do ((round 0 (+ round 1))) ((= round 5))
    (with-timeout 0.001 (lambda () (pcall list (use-lock) (use-lock)))))
  (check (is-free?) => #t)
  (check (is-free?) => #f))

;;; Who is killed

;; The code around a future goes on, though it is on the same stack.
(let ((group (make-group)))
  (check (with-group group (lambda () (list (fate (future (group-kill! group) (forever))) 'outside)))
         => '(cancelled outside))
  (check (fate (start-in group (lambda () 'too-late))) => 'cancelled)
  (check (fate (with-group group (lambda () (defer 'too-late)))) => 'cancelled)
  (check (future 'elsewhere) => 'elsewhere))

(let* ((outer (make-group)) (inner (make-group)) (other (make-group)) (gate (make-placeholder))
       (wait (lambda () (touch gate)))
       (a (start-in outer wait))
       (b (with-group outer (lambda () (start-in inner wait))))
       (c (with-group outer (lambda () (start-in (make-group) wait))))
       (d (start-in other wait))
       (done (start-in outer (lambda () 'done))))
  (touch done)
  (end! inner)
  (check (map determined? (list a b c d)) => '(#f #t #f #f))
  (end! outer)
  (determine! gate 'opened)
  (check (map fate (list a b c d done)) => '(cancelled cancelled cancelled opened done)))

;;; Waiting, stopping and resuming

(let ((group (make-group)) (count (make-atomic-box 0)))
  (define (spawn depth)
    (when (> depth 0) (future (spawn (- depth 1))) (future (sleep 0.001) (spawn (- depth 1))))
    (atomic-box-update! count (lambda (n) (+ n 1))))
  (with-group group (lambda () (spawn 5)))
  (group-wait group)
  (check (atomic-box-ref count) => 63))

(let* ((group (make-group)) (count (make-atomic-box 0)) (goal (make-atomic-box #f))
       (result (start-in group (lambda ()
                                 (let spin ()
                                   (atomic-box-update! count (lambda (n) (+ n 1)))
                                   (or (atomic-box-ref goal) (spin)))))))
  (group-stop! group)
  (let ((stopped-at (atomic-box-ref count)) (late (start-in group (lambda () 'late))))
    (atomic-box-set! goal 'reached)
    (sleep 0.015)
    (check (list (- (atomic-box-ref count) stopped-at) (determined? result) (determined? late))
           => '(0 #f #f))
    (group-resume! group)
    (check (list result late) => '(reached late))))

(let* ((group (make-group)) (result (start-in group forever)))
  (group-stop! group)
  (end! group)
  (check (fate result) => 'cancelled))

;; A group's fate reaches far down, whatever has been noted on the way, and not up.
(let* ((groups (list-tabulate 200 (lambda (i) (make-group))))
       (results (let nest ((rest groups))
                  (if (null? rest)
                      '()
                      (with-group (car rest)
                                  (lambda () (cons (future (sleep 1000)) (nest (cdr rest))))))))
       (ended (lambda () (count determined? results))))
  (check (map (lambda (i) (end! (list-ref groups i)) (ended)) '(199 150 149 0)) => '(1 50 51 200)))

;;; Time-outs

(check (call-with-values (lambda () (with-timeout 1000 (lambda () (values 1 2)))) list) => '(1 2))
(check (with-timeout 0.001 forever) => #f)
(check (with-timeout 0.001 fork-forever (lambda () 'late)) => 'late)
(check (with-timeout 0.001 (lambda () (with-timeout 1000 forever)) (lambda () 'outer)) => 'outer)
(check (with-timeout 1000 (lambda () (with-timeout 0.001 forever (lambda () 'inner)))) => 'inner)
(check-error (with-timeout 1000 (lambda () (error "inside"))) "inside")
(check-error (with-timeout 'soon list) "seconds")

;; An exit that jumps out does not save its future.
(check (with-timeout 0.001
                     (lambda ()
                       (call/cc (lambda (leave) (dynamic-wind list forever (lambda () (leave 1)))))
                       (forever))
                     (lambda () 'late))
       => 'late)

;;; Fairness

(let ((flag (make-atomic-box #f)))
  (future (sleep 0.001) (atomic-box-set! flag 'woken))
  (check (let spin () (or (atomic-box-ref flag) (spin))) => 'woken))

;; Two tasks that keep waking each other leave time for one that has been preempted.
(let ((group (make-group)) (channel (make-channel 0)))
  (start-in group (lambda () (let put () (channel-put! channel 1) (put))))
  (start-in group (lambda () (let get () (channel-get channel) (get))))
  (check (begin (sleep 0) 'ran) => 'ran)
  (end! group))

(check-report)

;;; Threads, mutexes and condition variables. A thread is a future in a group of its own, so it runs
;;; in parallel, costs a few hundred bytes, and may make futures, which count as that thread.
;;;
;;; Shared state is in cells that change by compare-and-swap. Steps that must not be parted by
;;; thread-terminate! are the thunks of a dynamic-wind, which a kill does not cut short.
(define-library (srfi 18)
  (import (scheme base) (scheme case-lambda) (scheme time) (only (scheme process-context) exit)
          (mult internal primitives) (mult internal control) (mult futures))
  (export current-thread thread? make-thread thread-name thread-specific thread-specific-set!
          thread-start! thread-yield! thread-sleep! thread-terminate! thread-join!
          mutex? make-mutex mutex-name mutex-specific mutex-specific-set! mutex-state mutex-lock!
          mutex-unlock! condition-variable? make-condition-variable condition-variable-name
          condition-variable-specific condition-variable-specific-set! condition-variable-signal!
          condition-variable-broadcast! current-time time? time->seconds seconds->time
          current-exception-handler with-exception-handler raise join-timeout-exception?
          abandoned-mutex-exception? terminated-thread-exception? uncaught-exception?
          uncaught-exception-reason)
  (begin
    (define (expect who kind? wanted object)
      (if (not (kind? object)) (%type-error who wanted object)))

    (define (nothing) (if #f #f))

    ;; Returns what the cell held before.
    (define (update! cell change)
      (let ((old (%vector-load cell 0)))
        (if (%vector-swap! cell 0 old (change old)) old (update! cell change))))

    (define (exchange! cell new) (update! cell (lambda (old) new)))

    (define (without item items)
      (cond ((null? items) items)
            ((eq? (car items) item) (cdr items))
            (else (cons (car items) (without item (cdr items))))))

    (define (without-being-killed thunk) (dynamic-wind nothing nothing thunk))

    ;;; Time

    (define-record-type time (make-time seconds) time? (seconds time->seconds))

    (define (current-time) (make-time (current-second)))

    (define (seconds->time seconds)
      (expect 'seconds->time real? "a number of seconds" seconds)
      (make-time seconds))

    ;; #f for no limit.
    (define (seconds-until who timeout)
      (cond ((time? timeout) (inexact (- (time->seconds timeout) (current-second))))
            ((not timeout) #f)
            ((and (real? timeout) (= timeout timeout)) (inexact timeout))
            (else (%type-error who "a time, a number of seconds or #f" timeout))))

    ;; `source` is as %wait-for-any takes it. Returns whether it came in time.
    (define (wait-for source seconds)
      (eqv? (vector-ref (%wait-for-any (vector source) seconds) 1) 0))

    ;;; Exceptions

    (define-record-type join-timeout-exception (make-join-timeout) join-timeout-exception?)
    (define-record-type abandoned-mutex-exception (make-abandoned) abandoned-mutex-exception?)
    (define-record-type terminated-thread-exception (make-terminated) terminated-thread-exception?)
    (define-record-type uncaught-exception (make-uncaught reason) uncaught-exception?
      (reason uncaught-exception-reason))

    (define (current-exception-handler)
      (let ((handlers (%current-handlers)))
        (if (pair? handlers) (car handlers) raise)))

    ;;; Mutexes. The semaphore has its permit while the mutex is unlocked.

    (define-record-type %mutex (new-mutex name specific semaphore state) mutex?
      (name mutex-name) (specific mutex-specific mutex-specific-set!)
      (semaphore mutex-semaphore) (state mutex-state-cell))

    (define (make-mutex . name)
      (new-mutex (optional-name 'make-mutex name) #f (make-semaphore 1) (vector 'not-abandoned)))

    (define (optional-name who rest)
      (cond ((null? rest) #f)
            ((null? (cdr rest)) (car rest))
            (else (%error who "expected 0 to 1 arguments, got" (length rest)))))

    (define (mutex-state mutex)
      (expect 'mutex-state mutex? "a mutex" mutex)
      (%vector-load (mutex-state-cell mutex) 0))

    (define (abandon! mutex owner)
      (if (%vector-swap! (mutex-state-cell mutex) 0 owner 'abandoned)
          (semaphore-signal! (mutex-semaphore mutex))))

    (define (change-holdings! thread change)
      (update! (thread-holdings thread) (lambda (held) (and held (change held)))))

    ;; The permit has been taken. Returns the state that the mutex was in.
    (define (own! mutex owner)
      (let ((before (exchange! (mutex-state-cell mutex) (or owner 'not-owned))))
        (if (and owner (not (change-holdings! owner (lambda (held) (cons mutex held)))))
            (abandon! mutex owner))
        before))

    (define mutex-lock!
      (case-lambda
        ((mutex) (mutex-lock! mutex #f (current-thread)))
        ((mutex timeout) (mutex-lock! mutex timeout (current-thread)))
        ((mutex timeout owner)
         (expect 'mutex-lock! mutex? "a mutex" mutex)
         (if owner (expect 'mutex-lock! thread? "a thread or #f" owner))
         (let ((seconds (seconds-until 'mutex-lock! timeout))
               (semaphore (mutex-semaphore mutex))
               (before #f))
           (dynamic-wind (lambda ()
                           (if (or (%try-get semaphore) (wait-for semaphore seconds))
                               (set! before (own! mutex owner))))
                         nothing nothing)
           (if (eq? before 'abandoned) (raise-continuable (make-abandoned)))
           (and before #t)))))

    (define (unlock! mutex)
      (let ((before (exchange! (mutex-state-cell mutex) 'not-abandoned)))
        (if (thread? before) (change-holdings! before (lambda (held) (without mutex held))))
        (if (or (thread? before) (eq? before 'not-owned))
            (semaphore-signal! (mutex-semaphore mutex)))))

    (define mutex-unlock!
      (case-lambda
        ((mutex)
         (expect 'mutex-unlock! mutex? "a mutex" mutex)
         (without-being-killed (lambda () (unlock! mutex)))
         #t)
        ((mutex condition) (mutex-unlock! mutex condition #f))
        ((mutex condition timeout)
         (expect 'mutex-unlock! mutex? "a mutex" mutex)
         (expect 'mutex-unlock! condition-variable? "a condition variable" condition)
         (unlock-and-wait! mutex condition (seconds-until 'mutex-unlock! timeout)))))

    ;;; Condition variables. Each waiter has a ticket: a cell of a semaphore, which whoever ends the
    ;;; wait takes out.

    (define-record-type %condition-variable (new-condition name specific tickets)
      condition-variable?
      (name condition-variable-name)
      (specific condition-variable-specific condition-variable-specific-set!)
      (tickets condition-tickets))

    (define (make-condition-variable . name)
      (new-condition (optional-name 'make-condition-variable name) #f (vector '(() . ()))))

    ;; The queue is (oldest first . newest first).
    (define (join-queue! condition ticket)
      (update! (condition-tickets condition)
               (lambda (queue) (cons (car queue) (cons ticket (cdr queue))))))

    (define (leave-queue! condition ticket)
      (update! (condition-tickets condition)
               (lambda (queue) (cons (without ticket (car queue)) (without ticket (cdr queue))))))

    (define (take-oldest! condition)
      (let* ((cell (condition-tickets condition))
             (queue (%vector-load cell 0))
             (turned (if (null? (car queue)) (cons (reverse (cdr queue)) '()) queue)))
        (cond ((null? (car turned)) #f)
              ((%vector-swap! cell 0 queue (cons (cdar turned) (cdr turned))) (caar turned))
              (else (take-oldest! condition)))))

    (define (unlock-and-wait! mutex condition seconds)
      (let* ((semaphore (make-semaphore 0)) (ticket (vector semaphore)) (is-signalled #t))
        (dynamic-wind (lambda ()
                        (join-queue! condition ticket)
                        (without-being-killed (lambda () (unlock! mutex))))
                      (lambda () (wait-for semaphore seconds))
                      (lambda ()
                        (when (exchange! ticket #f)
                          (set! is-signalled #f)
                          (leave-queue! condition ticket))))
        is-signalled))

    (define (wake! ticket)
      (let ((semaphore (exchange! ticket #f)))
        (if semaphore (semaphore-signal! semaphore))
        semaphore))

    (define (condition-variable-signal! condition)
      (expect 'condition-variable-signal! condition-variable? "a condition variable" condition)
      (without-being-killed
       (lambda ()
         (let next ((ticket (take-oldest! condition)))
           (if (and ticket (not (wake! ticket))) (next (take-oldest! condition)))))))

    (define (condition-variable-broadcast! condition)
      (expect 'condition-variable-broadcast! condition-variable? "a condition variable" condition)
      (without-being-killed
       (lambda ()
         (let ((queue (exchange! (condition-tickets condition) '(() . ()))))
           (for-each wake! (append (car queue) (reverse (cdr queue))))))))

    ;;; Threads

    ;; `start` is a cell of the thunk, until it is started. `holdings` is a cell of the mutexes that
    ;; it owns, until it ends. `ending` is a placeholder for a list of its results, or an exception.
    (define-record-type %thread (new-thread name specific group start holdings ending) thread?
      (name thread-name) (specific thread-specific thread-specific-set!) (group thread-group)
      (start thread-start-cell) (holdings thread-holdings) (ending thread-ending))

    (define (thread-of name group thunk)
      (new-thread name #f group (vector thunk) (vector '()) (make-placeholder)))

    (define primordial (thread-of 'primordial #f #f))
    (define running (make-parameter primordial))

    (define (current-thread) (running))

    (define (make-thread thunk . name)
      (%check-procedure 'make-thread thunk)
      (letrec ((thread (thread-of (optional-name 'make-thread name) (%make-daemon-group)
                                  (%bind-parameters
                                   (lambda () (parameterize ((running thread)) (thunk)))))))
        thread))

    (define (end! thread ending)
      (let ((held (exchange! (thread-holdings thread) #f)))
        (when held
          (for-each (lambda (mutex) (abandon! mutex thread)) held)
          (determine! (thread-ending thread) ending))))

    (define (run thread thunk)
      (let ((ending (make-terminated)))
        (dynamic-wind nothing
                      (lambda ()
                        (set! ending (guard (reason (#t (make-uncaught reason)))
                                       (call-with-values thunk list))))
                      (lambda () (end! thread ending)))))

    (define (thread-start! thread)
      (expect 'thread-start! thread? "a thread" thread)
      (let ((thunk (exchange! (thread-start-cell thread) #f)))
        (if (not thunk) (%error 'thread-start! "the thread is not new:" thread))
        (with-group (thread-group thread) (lambda () (future (run thread thunk))))
        thread))

    (define (thread-yield!) (sleep 0))

    (define (thread-sleep! timeout)
      (sleep (or (seconds-until 'thread-sleep! timeout)
                 (%type-error 'thread-sleep! "a time or a number of seconds" timeout))))

    ;; A thread that has not begun to run has no exit that would end it.
    (define (thread-terminate! thread)
      (expect 'thread-terminate! thread? "a thread" thread)
      (if (eq? thread primordial) (exit 0))
      (dynamic-wind nothing
                    (lambda ()
                      (exchange! (thread-start-cell thread) #f)
                      (%excuse-group! (thread-group thread))
                      (group-wait (thread-group thread)))
                    (lambda () (end! thread (make-terminated)))))

    (define (join thread timeout when-late)
      (expect 'thread-join! thread? "a thread" thread)
      (let ((ending (thread-ending thread)) (seconds (seconds-until 'thread-join! timeout)))
        (cond ((not (or (determined? ending) (wait-for (list ending) seconds))) (when-late))
              ((list? ending) (apply values ending))
              (else (raise-continuable (touch ending))))))

    (define thread-join!
      (case-lambda
        ((thread) (thread-join! thread #f))
        ((thread timeout) (join thread timeout (lambda () (raise-continuable (make-join-timeout)))))
        ((thread timeout late-value) (join thread timeout (lambda () late-value)))))))

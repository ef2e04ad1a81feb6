;;; The parts of (mult futures) that park a task, and those that control groups.
(define-library (mult internal waiting)
  (import (mult internal primitives) (mult internal syntax) (mult internal control))
  (export defer sleep wait-any semaphore-wait! channel-put! channel-get
          make-atomic-box atomic-box? atomic-box-ref atomic-box-set! atomic-box-swap!
          atomic-box-compare-and-swap! atomic-box-update!
          with-group group-stop! group-kill! group-wait with-timeout %settle)
  (begin
    (define-syntax defer
      (syntax-rules () ((_ first rest ...) (%defer (lambda () first rest ...)))))

    ;;; Waiting

    (define (woken-item waiter) (vector-ref waiter 0))
    (define (woken-index waiter) (vector-ref waiter 1))

    (define (checked-seconds who seconds)
      (if (not (and (real? seconds) (= seconds seconds)))
          (%type-error who "a number of seconds" seconds))
      (inexact seconds))

    (define (sleep seconds)
      (let ((seconds (checked-seconds 'sleep seconds)))
        (if (> seconds 0.) (%wait-for-any '#() seconds) (%yield))
        (if #f #f)))

    ;; Waits as `touch` does, but does not raise a failure.
    (define (%settle object)
      (unless (determined? object)
        (%wait-for-any (vector (list object)) #f)
        (%settle object)))

    (define (take source)
      (let ((ready (%try-get source)))
        (if ready (car ready) (woken-item (%wait-for-any (vector source) #f)))))

    (define (semaphore-wait! semaphore)
      (if (not (semaphore? semaphore)) (%type-error 'semaphore-wait! "a semaphore" semaphore))
      (take semaphore)
      (if #f #f))

    (define (channel-get channel)
      (if (not (channel? channel)) (%type-error 'channel-get "a channel" channel))
      (take channel))

    (define (channel-put! channel item)
      (if (not (channel? channel)) (%type-error 'channel-put! "a channel" channel))
      (if (not (or (%try-put channel item) (woken-item (%wait-to-put channel item))))
          (%error 'channel-put! "the channel is closed; cannot put" item)))

    (define (as-source object)
      (if (and (determined? object) (not (%failed? object))
               (or (channel? object) (semaphore? object)))
          (touch object)
          (list object)))

    (define (wait-for-first objects seconds)
      (if (not (list? objects)) (%type-error 'wait-any "a list" objects))
      (let ((sources (list->vector objects)))
        (do ((i 0 (+ i 1))) ((= i (vector-length sources)))
          (vector-set! sources i (as-source (vector-ref sources i))))
        (let again ((start (and seconds (current-jiffy))) (seconds seconds))
          (let* ((waiter (%wait-for-any sources seconds))
                 (index (woken-index waiter))
                 (source (and (< index (vector-length sources)) (vector-ref sources index))))
            (cond ((not source) (values #f #f))
                  ((not (pair? source)) (values index (woken-item waiter)))
                  ((and (determined? (car source)) (pair? (as-source (car source))))
                   (values index (touch (car source))))
                  (else ; its value is a source in turn: a channel, say, or a deferred placeholder
                   (vector-set! sources index (as-source (car source)))
                   (let ((now (current-jiffy)))
                     (again now (and seconds
                                     (- seconds (/ (- now start) (jiffies-per-second))))))))))))

    (define wait-any
      (case-lambda
        ((objects) (wait-for-first objects #f))
        ((objects seconds)
         (wait-for-first objects (and seconds (checked-seconds 'wait-any seconds))))))

    ;;; Atomic boxes

    (define-record-type %atomic-box (new-atomic-box cell) atomic-box? (cell box-cell))

    (define (make-atomic-box value) (new-atomic-box (vector value)))

    (define (cell-of who box)
      (if (atomic-box? box) (box-cell box) (%type-error who "an atomic box" box)))

    (define (atomic-box-ref box) (%vector-load (cell-of 'atomic-box-ref box) 0))

    (define (swap! cell value)
      (let ((old (%vector-load cell 0)))
        (if (%vector-swap! cell 0 old value) old (swap! cell value))))

    (define (atomic-box-swap! box value) (swap! (cell-of 'atomic-box-swap! box) value))

    (define (atomic-box-set! box value)
      (swap! (cell-of 'atomic-box-set! box) value)
      (if #f #f))

    (define (atomic-box-compare-and-swap! box old new)
      (let* ((cell (cell-of 'atomic-box-compare-and-swap! box))
             (found (%vector-load cell 0)))
        (and (eqv? found old)
             (or (%vector-swap! cell 0 found new) (atomic-box-compare-and-swap! box old new)))))

    (define (atomic-box-update! box change)
      (let* ((cell (cell-of 'atomic-box-update! box))
             (old (%vector-load cell 0))
             (new (change old)))
        (if (%vector-swap! cell 0 old new) new (atomic-box-update! box change))))

    ;;; Groups. A census ends when each worker has polled, and so has seen a stop or a kill.

    (define (check-group who group) (if (not (group? group)) (%type-error who "a group" group)))

    (define (with-group group thunk)
      (check-group 'with-group group)
      (%check-procedure 'with-group thunk)
      (%with-group group thunk))

    (define (census)
      (touch (%census))
      (if #f #f))

    (define (group-stop! group)
      (check-group 'group-stop! group)
      (%stop-group! group)
      (census))

    (define (group-kill! group)
      (check-group 'group-kill! group)
      (%kill-group! group)
      (census))

    (define (group-wait group)
      (check-group 'group-wait group)
      (census)
      (touch (%group-emptied group))
      (if #f #f))

    (define (call-with-timeout seconds thunk on-timeout)
      (%check-procedure 'with-timeout thunk)
      (let* ((seconds (checked-seconds 'with-timeout seconds))
             (group (make-group))
             (results (%with-group group (lambda () (defer (call-with-values thunk list))))))
        ;; Being deferred, the thunk sets out only once the clock has started.
        (%wait-for-any (vector (list results)) seconds)
        (cond ((determined? results) (apply values results))
              (else
               (%excuse-group! group)
               (group-wait group)
               (on-timeout)))))

    (define with-timeout
      (case-lambda
        ((seconds thunk) (call-with-timeout seconds thunk (lambda () #f)))
        ((seconds thunk on-timeout)
         (%check-procedure 'with-timeout on-timeout)
         (call-with-timeout seconds thunk on-timeout))))))

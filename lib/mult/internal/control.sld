;;; Continuations, dynamic-wind, exceptions, parameters and promises.
;;;
;;; All that is in force dynamically is one immutable extent (vm/extent.h), so a continuation is
;;; frames and an extent. Nothing here uses another library: the VM needs these hooks first.
(define-library (mult internal control)
  (import (mult internal primitives) (mult internal syntax))
  (export call/cc call-with-current-continuation dynamic-wind call-with-values
          raise raise-continuable with-exception-handler error guard
          make-parameter parameterize delay delay-force make-promise force promise?
          %type-error %error %unwind-all %builtin-parameter %make-lock %with-lock
          %with-group %enter-group! %bind-parameters %current-handlers %check-procedure)
  (begin
    (define (%check-procedure who object)
      (if (not (procedure? object)) (%type-error who "a procedure" object)))

    (define (call-with-values producer consumer) (apply consumer (%values->list (producer))))

    ;;; Extents

    (define parameters-slot 0)
    (define group-slot 1)
    (define handlers-slot 2)
    (define winders-slot 3)
    (define owner-slot 4)

    (define entry-shield 1)
    (define exit-shield 2)

    (define (extent) (or (%own-extent) (%claim-extent)))

    (define (call-in inner outer thunk)
      (%enter-extent! inner)
      (let ((results (thunk)))
        (%enter-extent! outer)
        results))

    (define (pushed extent slot item)
      (%extent-with extent slot (cons item (%extent-ref extent slot))))

    (define (%with-group group thunk)
      (%adopt-group! group)
      (let ((outer (extent)))
        (call-in (%extent-with outer group-slot group) outer thunk)))

    ;; Returns the extent to go back to.
    (define (%enter-group! group)
      (let ((outer (extent)))
        (%enter-extent! (%extent-with outer group-slot group))
        outer))

    ;; A thunk that calls this one with the parameters as they are now.
    (define (%bind-parameters thunk)
      (let ((bindings (%extent-ref (extent) parameters-slot)))
        (lambda ()
          (let ((outer (extent)))
            (call-in (%extent-with outer parameters-slot bindings) outer thunk)))))

    (define (%current-handlers) (%extent-ref (extent) handlers-slot))

    ;;; Winding. A winder's thunks run in the extent of its dynamic-wind.

    (define-record-type winder (make-winder before after extent depth) winder?
      (before winder-before) (after winder-after) (extent winder-extent) (depth winder-depth))

    (define (winders-of extent) (%extent-ref extent winders-slot))
    (define (depth winders) (if (null? winders) 0 (winder-depth (car winders))))

    (define (dynamic-wind before thunk after)
      (%check-procedure 'dynamic-wind before)
      (%check-procedure 'dynamic-wind thunk)
      (%check-procedure 'dynamic-wind after)
      (let* ((outer (extent))
             (winder (make-winder before after outer (+ (depth (winders-of outer)) 1)))
             (inner (pushed outer winders-slot winder)))
        (%enter-shield! outer entry-shield)
        (before)
        (%leave-shield! inner)
        (let ((results (thunk)))
          (%enter-shield! outer exit-shield)
          (after)
          (%leave-shield! outer)
          results)))

    (define (run-winder winder shield thunk)
      (%enter-shield! (winder-extent winder) shield)
      (thunk))

    (define (wind from to)
      (cond ((eq? from to))
            ((>= (depth from) (depth to))
             (run-winder (car from) exit-shield (winder-after (car from)))
             (wind (cdr from) to))
            (else
             (wind from (cdr to))
             (run-winder (car to) entry-shield (winder-before (car to))))))

    (define (%unwind-all) (wind (winders-of (extent)) '()))

    ;;; Continuations

    (define (travel-and-resume frames target results)
      (let ((here (extent)))
        (if (not (eq? (%extent-ref here owner-slot) (%extent-ref target owner-slot)))
            (error "a continuation was called outside the future that captured it"))
        (wind (winders-of here) (winders-of target))
        (%leave-shield! target)
        (%resume frames target results travel-and-resume)))

    (define (call-with-current-continuation receiver)
      (%capture
       (lambda (frames target)
         (define (continuation . results)
           (%resume frames target
                    (if (and (pair? results) (null? (cdr results)))
                        (car results)
                        (apply values results))
                    travel-and-resume))
         (receiver continuation))))

    (define call/cc call-with-current-continuation)

    ;;; Exceptions

    (define (with-exception-handler handler thunk)
      (%check-procedure 'with-exception-handler handler)
      (%check-procedure 'with-exception-handler thunk)
      (let ((outer (extent)))
        (call-in (pushed outer handlers-slot handler) outer thunk)))

    ;; The future is over, so its exits run, and no handler around them can save it.
    (define (end-future raised trace)
      (let unwind ((winders (winders-of (extent))))
        (when (pair? winders)
          (%enter-shield! (%extent-with (winder-extent (car winders)) handlers-slot '())
                          exit-shield)
          ((winder-after (car winders)))
          (unwind (cdr winders))))
      (%fail raised trace))

    ;; When the debugger resumes the task, this returns and the operation that failed runs again.
    (define (give-up raised trace)
      (if (%stop-for-debugger raised trace) (%yield) (end-future raised trace)))

    ;; `trace` is that of the failed future whose touch raises the object, or #f.
    (define (call-handler raised trace after)
      (let* ((here (extent))
             (handlers (%extent-ref here handlers-slot)))
        (cond ((null? handlers) (give-up raised (%failure-trace raised trace)))
              (else
               (%enter-extent! (%extent-with here handlers-slot (cdr handlers)))
               (after here ((car handlers) raised))))))

    (define (raise-continuable raised)
      (call-handler raised #f (lambda (here results) (%enter-extent! here) results)))

    (define (raise-for-good raised trace)
      (call-handler raised trace
                    (lambda (here results)
                      (error "an exception handler returned from a raise that cannot continue:"
                             raised))))

    ;; `try-clauses` gets the raised object, and a thunk that raises it again where it first was.
    (define (call-with-guard try-clauses body)
      ((call/cc
        (lambda (leave)
          (with-exception-handler
           (lambda (raised)
             ((call/cc
               (lambda (go-back)
                 (leave (lambda ()
                          (try-clauses raised
                                       (lambda ()
                                         (go-back (lambda () (raise-continuable raised)))))))))))
           (lambda ()
             (let ((results (body)))
               (lambda () results))))))))

    (define-syntax guard
      (syntax-rules (else)
        ((_ (variable clause ... (else last more ...)) first rest ...)
         (call-with-guard (lambda (variable raise-again) (cond clause ... (else last more ...)))
                          (lambda () first rest ...)))
        ((_ (variable clause ...) first rest ...)
         (call-with-guard (lambda (variable raise-again) (cond clause ... (else (raise-again))))
                          (lambda () first rest ...)))))

    ;;; Parameters. Called with `secret`, one gives its key and its converter.

    (define secret (list 'secret))

    (define (%builtin-parameter key default converter)
      (let ((identity (cons key converter)))
        (define (parameter . request)
          (cond ((null? request) (%parameter-ref key default))
                ((eq? (car request) secret) identity)
                (else (%error 'parameter "expected 0 arguments, got" (length request)))))
        parameter))

    ;; Parameters are recognised by their code, so it must not be copied: a variable that is
    ;; assigned is never inlined.
    (set! %builtin-parameter %builtin-parameter)

    (define (same value) value)

    (define make-parameter
      (case-lambda
        ((value) (%builtin-parameter (list 'key) value same))
        ((value converter) (%builtin-parameter (list 'key) (converter value) converter))))

    (define (binding parameter value)
      (if (not (%same-code? parameter lock-holdings))
          (%type-error 'parameterize "a parameter" parameter))
      (let ((identity (parameter secret)))
        (cons (car identity) (if (cdr identity) ((cdr identity) value) value))))

    ;; A key is bound once in a list, so a lookup costs no more under a deep recursion.
    (define (rebind bindings binding)
      (define (is-bound rest)
        (and (pair? rest) (or (eq? (car (car rest)) (car binding)) (is-bound (cdr rest)))))
      (define (without rest)
        (if (eq? (car (car rest)) (car binding))
            (cdr rest)
            (cons (car rest) (without (cdr rest)))))
      (cons binding (if (is-bound bindings) (without bindings) bindings)))

    (define (call-with-bindings added thunk)
      (let ((outer (extent)))
        (let add ((added added) (bindings (%extent-ref outer parameters-slot)))
          (if (pair? added)
              (add (cdr added) (rebind bindings (car added)))
              (call-in (%extent-with outer parameters-slot bindings) outer thunk)))))

    (define-syntax parameterize
      (syntax-rules ()
        ((_ ((parameter value) ...) first rest ...)
         (call-with-bindings (list (binding parameter value) ...) (lambda () first rest ...)))))

    ;;; Locks, which the tasks that a holder calls through C hold too.

    (define lock-holdings (%builtin-parameter 3 '() same)) ; vm/tasks/job.c knows the key

    (define (%make-lock) (make-semaphore 1))

    (define (%with-lock lock thunk)
      (let find ((held (lock-holdings)))
        (cond ((null? held)
               (dynamic-wind
                (lambda () (or (%try-get lock) (%wait-for-any (vector lock) #f)))
                (lambda ()
                  (parameterize ((lock-holdings (cons lock (lock-holdings)))) (thunk)))
                (lambda () (semaphore-signal! lock))))
              ((eq? (car held) lock) (thunk))
              (else (find (cdr held))))))

    ;;; Promises. A promise holds a box that delay-force shares, which holds (done? . content).
    ;;; That pair never changes, so tasks that race to force a promise see a whole state.

    (define-record-type %promise (new-promise box) promise? (box promise-box set-promise-box!))

    (define (make-state-promise done? content) (new-promise (vector (cons done? content))))
    (define (promise-state promise) (vector-ref (promise-box promise) 0))

    (define (make-promise value) (if (promise? value) value (make-state-promise #t value)))

    (define-syntax delay-force
      (syntax-rules () ((_ expression) (make-state-promise #f (lambda () expression)))))

    (define-syntax delay
      (syntax-rules () ((_ expression) (delay-force (make-state-promise #t expression)))))

    (define (force promise)
      (if (promise? promise)
          (let ((state (promise-state promise)))
            (if (car state)
                (cdr state)
                (let* ((next ((cdr state)))
                       (box (promise-box promise))
                       (latest (vector-ref box 0)))
                  (if (not (promise? next)) (%type-error 'delay-force "a promise" next))
                  (if (and (not (car latest)) (%vector-swap! box 0 latest (promise-state next)))
                      (set-promise-box! next box))
                  (force promise))))
          promise))

    ;;; Waiting on behalf of a primitive, which then runs again.

    (define (await-tails list)
      (let ((open (%open-tail list)))
        (if (pair? open) (await-tails (touch (car open))))))

    (define (await-items items)
      (await-tails items)
      (cond ((vector? items)
             (do ((i 0 (+ i 1))) ((= i (vector-length items))) (touch (vector-ref items i))))
            ((list? items) (do ((rest items (cdr rest))) ((not (pair? rest))) (touch (car rest))))))

    (define (await-all open)
      (if (pair? open) (await-all (append (%open-parts (touch (car open))) (cdr open)))))

    (define (await subject kind)
      (case kind
        ((0) (await-tails subject))
        ((1) (await-items subject))
        ((2) (do ((rest subject (cdr rest))) ((null? rest)) (await-tails (car rest))))
        (else (await-all (%open-parts subject)))))

    (%set-hook! 0 raise-for-good)
    (%set-hook! 1 await)
    (%set-hook! 2 (lambda (cancellation)
                    (end-future cancellation (%failure-trace cancellation #f))))))

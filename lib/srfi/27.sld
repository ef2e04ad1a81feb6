;;; SRFI 27: sources of random numbers. Any number of tasks may draw from one source at once. A
;;; source gives the same stream in every run until it is randomized.
(define-library (srfi 27)
  (export random-integer random-real default-random-source make-random-source random-source?
          random-source-state-ref random-source-state-set! random-source-randomize!
          random-source-pseudo-randomize! random-source-make-integers random-source-make-reals)
  (import (mult internal primitives) (mult internal syntax) (mult internal control))
  (begin
    ;; The state is a bytevector that only the primitives of vm/primitives/random.c look into.
    (define-record-type %random-source (state->source state) random-source?
      (state source-state set-source-state!))

    (define (checked who source)
      (if (random-source? source) source (%type-error who "a random source" source)))

    (define (make-random-source) (state->source (%seeded-random-state 0 0)))
    (define default-random-source (make-random-source))

    (define (random-source-state-ref source)
      (bytevector-copy (source-state (checked 'random-source-state-ref source))))

    (define (random-source-state-set! source state)
      (let ((size (bytevector-length (source-state (checked 'random-source-state-set! source)))))
        (unless (and (bytevector? state) (= (bytevector-length state) size))
          (%type-error 'random-source-state-set! "the state of a random source" state))
        (set-source-state! source (bytevector-copy state))))

    (define (random-source-randomize! source)
      (set-source-state! (checked 'random-source-randomize! source) (%fresh-random-state)))

    (define (check-seed seed)
      (unless (and (exact-integer? seed) (>= seed 0))
        (%type-error 'random-source-pseudo-randomize! "an exact integer that is not negative"
                     seed)))

    (define (random-source-pseudo-randomize! source i j)
      (check-seed i)
      (check-seed j)
      (set-source-state! (checked 'random-source-pseudo-randomize! source)
                         (%seeded-random-state i j)))

    (define (draw-integer source limit)
      (if (and (exact-integer? limit) (> limit 0))
          (%random-integer (source-state source) limit)
          (%type-error 'random-integer "an exact integer above 0" limit)))

    (define (random-integer limit) (draw-integer default-random-source limit))
    (define (random-real) (%random-real (source-state default-random-source)))

    (define (random-source-make-integers source)
      (checked 'random-source-make-integers source)
      (lambda (limit) (draw-integer source limit)))

    ;; Multiples of the unit, and as exact as it is.
    (define (make-multiples source unit)
      (let* ((step (exact unit))
             (count (- (ceiling (/ step)) 1)))
        (lambda ()
          (let retry ()
            (let ((multiple (* step (+ 1 (draw-integer source count)))))
              (cond ((exact? unit) multiple)
                    ((< (inexact multiple) 1.0) (inexact multiple))
                    (else (retry))))))))

    (define random-source-make-reals
      (case-lambda
        ((source)
         (checked 'random-source-make-reals source)
         (lambda () (%random-real (source-state source))))
        ((source unit)
         (unless (and (real? unit) (< 0 unit 1))
           (%type-error 'random-source-make-reals "a unit between 0 and 1" unit))
         (make-multiples (checked 'random-source-make-reals source) unit))))))

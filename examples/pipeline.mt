;;; Pipelines of placeholders.
;;;
;;;   mult examples/pipeline.mt
;;;
;;; A list whose tail is a placeholder is a pipe: one task adds to its end while another reads from
;;; its start, and `cdr`, `null?` and `car` do all the waiting.

;;; ---- With futures: each stage of the sieve of Eratosthenes can have a core of its own ----

(define (numbers from to)
  (if (> from to)
      '()
      (cons from (future (numbers (+ from 1) to)))))

(define (without-multiples prime items)
  (cond ((null? items) '())
        ((zero? (remainder (car items) prime)) (without-multiples prime (cdr items)))
        (else (cons (car items) (future (without-multiples prime (cdr items)))))))

(define (sieve items)
  (if (null? items)
      '()
      (cons (car items) (future (sieve (without-multiples (car items) (cdr items)))))))

(define primes (sieve (numbers 2 5000)))
(for-each display (list (length primes) " primes up to 5000, the last being "
                        (list-ref primes (- (length primes) 1)) "\n"))

;;; ---- By hand: a placeholder can be used before anything has been chosen to fill it ----

;; Returns a list that has no items yet, and a procedure that adds one or, given none, ends it.
(define (make-pipe)
  (let ((end (make-placeholder)))
    (values end
            (case-lambda
              ((item) (let ((rest (make-placeholder)))
                        (determine! end (cons item rest))
                        (set! end rest)))
              (() (determine! end '()))))))

(define-values (words send!) (make-pipe))

;; The reader starts first. It blocks at once, and the program goes on without it.
(define shouted (future (map string-upcase words)))

(for-each send! '("each" "word" "flows" "through"))
(send!)
(write shouted)
(newline)

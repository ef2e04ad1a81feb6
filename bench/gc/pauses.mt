;;; Short-lived allocation beside something that a minor collection should not have to look at.
;;;
;;;   mult --gc-log=FILE.jsonl pauses.mt small|large|deep|waiting|small-stores|stores
;;;
;;; It prints how many collections came before the part that is to be measured.

(define (tree depth)
  (if (= depth 0) (cons #f #f) (cons (tree (- depth 1)) (tree (- depth 1)))))

;; A tree of depth 15 takes a megabyte.
(define (forest megabytes)
  (list-tabulate megabytes (lambda (i) (tree 15))))

;; Allocates 4 GB, of which the last 32 KB or so is alive. `also` is called after each 512 bytes.
(define (churn also)
  (let ((recent (make-vector 64 #f)))
    (collect-garbage)
    (let ((counts (gc-statistics)))
      (display (+ (cdr (assq 'minor-collections counts)) (cdr (assq 'full-collections counts))))
      (newline))
    (do ((i 0 (+ i 1))) ((= i 8000000))
      (vector-set! recent (remainder i 64) (tree 4))
      (also i))))

(define (idle i) #f)

(define (churn-beside data)
  (churn idle)
  (reference-barrier data))

(define (churn-under depth)
  (if (= depth 0)
      (begin (churn idle) 0)
      (+ 1 (churn-under (- depth 1)))))

(define (churn-with-waiters count)
  (let* ((gate (make-placeholder))
         (waiters (list-tabulate count (lambda (i) (future (+ i gate))))))
    (churn idle)
    (determine! gate 0)
    (for-each touch waiters)))

(define (churn-with-stores slots)
  (let ((table (make-vector slots #f)))
    (churn (lambda (i) (vector-set! table (remainder (* i 7654321) slots) (cons i i))))))

(case (string->symbol (cadr (command-line)))
  ((small) (churn-beside (forest 10)))
  ((large) (churn-beside (forest 1024)))
  ((deep) (churn-under 10000000))
  ((waiting) (churn-with-waiters 100000))
  ((small-stores) (churn-with-stores 1250000))
  ((stores) (churn-with-stores 10000000))
  (else (error "no such scene" (cadr (command-line)))))

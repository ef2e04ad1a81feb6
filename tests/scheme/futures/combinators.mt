;;; Each combinator against its sequential twin, and what it does on an error.
(import (scheme base) (srfi 1) (srfi 132) (mult futures) (tests check))

(define (forever) (forever))
(define (raised-by thunk) (guard (raised (#t raised)) (touch (thunk)) 'nothing))
(define (slowly value) (sleep 0.002) value)
(define (scrambled count) (map (lambda (i) (cons (modulo (* i 7919) 31) i)) (iota count)))
(define (key<? a b) (< (car a) (car b)))
(define (odd-key? item) (odd? (car item)))

(for-each
 (lambda (count)
   (let* ((items (scrambled count)) (vector (list->vector items)))
     (check (parallel-map car items) => (map car items))
     (check (parallel-map cons vector (iota 5)) => (list->vector (map cons items (iota 5))))
     (check (parallel-vector-map car vector) => (vector-map car vector))
     (check (parallel-filter odd-key? items) => (filter odd-key? items))
     (check (parallel-filter odd-key? vector) => (list->vector (filter odd-key? items)))
     (check (parallel-reduce append '() (vector-map list vector)) => items)
     (check (parallel-sort key<? items) => (list-sort key<? items))
     (check (parallel-sort key<? vector) => (list->vector (list-sort key<? items)))
     (check (vector->list vector) => items)
     (check (let ((seen (make-vector count #f)))
              (parallel-for-each (lambda (item i) (vector-set! seen i item)) items (iota count))
              seen)
            => vector)
     (check (let ((sum (make-atomic-box 0)))
              (parallel-for -3 (- count 3) (lambda (i) (atomic-box-update! sum (lambda (n) (+ n i)))))
              (atomic-box-ref sum))
            => (apply + (iota count -3)))))
 '(0 1 2 3 17 700))

(define (fib n) (if (< n 2) n (pcall + (fib (- n 1)) (fib (- n 2)))))

(check (fib 15) => 610)
(check (pcall list) => '())
(check (pcall list (slowly 1) 2 (slowly 3) 4) => '(1 2 3 4))
(check (let ((a 1)) (parallel-let ((a 2) (b (slowly a))) (list a b))) => '(2 1))
(check (parallel-let () 1) => 1)

;; Operands run side by side, and a result that is a placeholder is not waited for.
(check (let ((p (make-placeholder))) (pcall (lambda (a b) a) (+ p 1) (determine! p 1))) => 2)
(check (map determined? (parallel-map (lambda (i) (make-placeholder)) '(1 2))) => '(#f #f))
(check (pcall determined? (make-placeholder)) => #f)

;;; The leftmost failure is raised, once the rest has been cancelled

(check (raised-by (lambda () (pcall list (raise (slowly 'left)) (raise 'right)))) => 'left)
(check (raised-by (lambda () (pcall list (raise 'left) (forever)))) => 'left)
(check (raised-by (lambda () (pcall list (slowly 1) (raise 'middle) (forever)))) => 'middle)
(check (raised-by (lambda () (pcall list (slowly 1) (raise 'right)))) => 'right)
(check (raised-by (lambda ()
                    (parallel-map (lambda (i) (cond ((< i 5) i) ((= i 5) (raise (slowly i))) (else (raise i))))
                                  (iota 100))))
       => 5)
(check (let ((started (make-placeholder)) (has-left #f))
         (raised-by (lambda ()
                      (pcall list
                             (raise (touch started))
                             (dynamic-wind (lambda () (determine! started #t))
                                           forever
                                           (lambda () (set! has-left (slowly #t)))))))
         has-left)
       => #t)
(check (begin (raised-by (lambda () (pcall list (raise (slowly 1)) 2))) (future 'goes-on)) => 'goes-on)
(check-error (parallel-sort < '(1 a 2)) "<")
(check-error (parallel-map car 1) "a list or a vector")
(check-error (parallel-for-each 1 '()) "a procedure")
(check-error (parallel-for 0 1.5 list) "an exact integer")

;;; Speculation

(check (list (parallel-or) (parallel-and) (parallel-or #f #f) (parallel-and 1 (slowly 2) 3))
       => '(#f #t #f 3))
(check (parallel-or (forever) #f (slowly 'found)) => 'found)
(check (parallel-and (forever) 1 (future (slowly #f))) => #f)
(check (parallel-or (raise 'lost) (slowly 'found)) => 'found)
(check (raised-by (lambda () (parallel-or #f (raise (slowly 'left)) (raise 'right)))) => 'left)

;; The winner's futures go on.
(check (let* ((gate (make-placeholder))
              (winner (parallel-or (sleep 1000) (list (future (+ gate 1))))))
         (determine! gate 1)
         winner)
       => '(2))

(check-report)

;flags: -j 4
(import (scheme base) (srfi 27) (only (mult futures) future) (tests check))

(define (draws count draw)
  (do ((i 0 (+ i 1)) (results '() (cons (draw) results))) ((= i count) results)))
(define (integers source limit count)
  (let ((draw (random-source-make-integers source))) (draws count (lambda () (draw limit)))))
(define (seeded i j)
  (let ((source (make-random-source))) (random-source-pseudo-randomize! source i j) source))
(define (sample source) (integers source (expt 10 18) 4))
(define (sum numbers) (apply + numbers))
(define (is-about? got wanted) (< (abs (- (/ got wanted) 1)) 0.03))

(check (map random-source? (list default-random-source (make-random-source) 1)) => '(#t #t #f))
(check (random-integer 1) => 0)
(check (< 0.0 (random-real) 1.0) => #t)

;; A stream depends on its seed, and on nothing else.
(check (sample (make-random-source)) => (sample (make-random-source)))
(check (sample (seeded 1 2)) => (sample (seeded 1 2)))
(check (member (sample (seeded 1 2)) (map sample (list (seeded 2 1) (seeded 1 3) (seeded 0 2))))
       => #f)
(let ((source (make-random-source)))
  (random-source-randomize! source)
  (check (equal? (sample source) (sample (make-random-source))) => #f)
  (let* ((state (random-source-state-ref source)) (first (sample source)))
    (random-source-state-set! source state)
    (check (sample source) => first)))

(for-each (lambda (limit)
            (let ((numbers (integers (seeded 7 7) limit 10000)))
              (check (and (<= 0 (apply min numbers)) (< (apply max numbers) limit)) => #t)
              (check (is-about? (/ (sum numbers) 10000) (/ (- limit 1) 2)) => #t)))
          (list 2 6 (- (expt 2 60) 1) (expt 2 60) (expt 2 64) (* 3 (expt 2 200))))
(check (is-about? (sum (draws 10000 (random-source-make-reals (seeded 1 1)))) 5000) => #t)
(let ((quarters (draws 100 (random-source-make-reals (seeded 1 1) 1/4))))
  (check (list (apply min quarters) (apply max quarters)) => '(1/4 3/4)))
(check (inexact? ((random-source-make-reals (seeded 1 1) 1e-30))) => #t)

;; Workers that share a source get between them just what one would get.
(define (parallel-sum source tasks)
  (sum (draws tasks (lambda () (future (sum (integers source (expt 2 40) 20000)))))))
(check (parallel-sum (seeded 3 4) 8) => (sum (integers (seeded 3 4) (expt 2 40) 160000)))

(check-error (random-integer 0) "random-integer: expected an exact integer above 0")
(check-error (random-source-state-set! (make-random-source) 'a) "state")
(check-error (random-source-pseudo-randomize! (make-random-source) -1 0) "not negative")
(check-error (random-source-make-reals default-random-source 1) "between 0 and 1")
(check-error (random-source-make-integers 5) "expected a random source")

(check-report)

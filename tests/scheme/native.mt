;;; Corners of native code that generated programs (tests/cli/native.bats) seldom reach.
(import (scheme base) (scheme eval) (srfi 1) (mult futures) (tests check))

(define (hide x) (vector-ref (vector-map values (vector x)) 0))

;; The distinct results of enough calls for the thunk to be compiled.
(define (results count thunk)
  (do ((i 0 (+ i 1)) (seen '() (let ((result (thunk))) (if (member result seen) seen (cons result seen)))))
      ((= i count) seen)))

;;; A converted fixnum survives the boxing of another flonum, when that needs a new block.

(define (crowded n x)
  (let* ((a (* x 2.)) (b (* a 2.)) (c (* b 2.)) (d (* c 2.)) (e (* d 2.)) (f (* e 2.)) (g (* f 2.))
         (h (* g 2.)) (i (* h 2.)) (j (* i 2.)) (k (* j 2.)) (l (* k 2.)) (m (* l 2.)) (o (* m 2.))
         (p (* o 2.)) (q (* p 2.)) (r (* n q)) (s (* n r)) (t (* n s)) (u (* n t)))
    (+ a b c d e f g h i j k l m o p q r s t u)))

(check (length (results 100000 (lambda () ((hide crowded) 3 1e100)))) => 1)

;;; apply, on each side of the lengths at which it changes its method

(for-each
 (lambda (length)
   (let ((items (iota length 1)) (sum (/ (* length (+ length 1)) 2)))
     (check (results 200 (lambda () (apply (hide +) items))) => (list sum))
     (check (results 200 (lambda () (apply (hide (lambda all all)) 0 items))) => (list (cons 0 items)))
     (check (results 200 (lambda () (call-with-values (lambda () (apply values items)) (hide list))))
            => (list items))))
 '(0 1 2 7 8 9 63 64 65 255 256 257 1000))

(check (results 200 (lambda () (let ((items (hide (list 1)))) (eq? items (apply (hide list) items)))))
       => '(#f))
(check (results 200 (lambda () (apply + 1 2 3 4 5 6 7 8 (hide (list 9 (defer 10)))))) => '(55))
(check-error (apply + (circular-list 1 2)) "list")

;;; Frames that are too wide for native code, everywhere or in places

(define (names count)
  (list-tabulate count (lambda (i) (string->symbol (string-append "v" (number->string i))))))

(define (evaluate form) (eval form (environment '(scheme base))))

(for-each
 (lambda (width)
   (let* ((variables (names width))
          (loop '(do ((i 0 (+ i 1)) (sum 0 (+ sum (f i)))) ((= i 3) sum)))
          (late (evaluate `(lambda (f) (let ((sum ,loop)) (f sum ,@(map (lambda (v) '(f 1)) variables))))))
          (around (evaluate `(lambda (f) (let ,(map (lambda (v) `(,v (f 1.))) variables)
                                           (let ((sum ,loop)) (+ sum ,@variables))))))
          (taking (evaluate `(lambda ,variables (+ v0 ,(last variables)))))
          (calling (evaluate `(lambda (f) (f ,@(iota width))))))
     (check (results 160 (lambda () (late +))) => (list (+ width 3)))
     (check (results 160 (lambda () (around +))) => (list (+ width 3.)))
     (check (results 160 (lambda () (calling taking))) => (list (- width 1)))))
 '(250 294 295 296 297 298 299 300 301 700))

(check-report)

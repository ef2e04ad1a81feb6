;;; The small SRFIs: 2, 8, 26, 111 and 124.
(import (scheme base) (srfi 2) (srfi 8) (srfi 26) (srfi 111) (srfi 124)
        (only (mult gc) collect-garbage) (tests check))

(check (list (and-let* ()) (and-let* () 1 2) (and-let* ((x 5))) (and-let* ((x #f)) 1))
       => '(#t 2 5 #f))
(check (let ((y 1)) (and-let* (y (x (+ y 1)) ((even? x))) (* x 2))) => 4)
(check (receive (a . rest) (values 1 2 3) (list a rest)) => '(1 (2 3)))

(check ((cut list 1 <> 3 <> <...>) 2 4 5 6) => '(1 2 3 4 5 6))
(check (list ((cut <> 1) -) ((cut list))) => '(-1 ()))
(check (let* ((n 0) (late (cut list n <>)) (early (cute list n <>)))
         (set! n 1)
         (list (late 'a) (early 'a)))
       => '((1 a) (0 a)))

(check (let ((b (box 1))) (set-box! b 2) (list (unbox b) (box? b) (box? 2))) => '(2 #t #f))
(check-error (unbox 5) "unbox")

(define key (list 'key))
(define held (make-ephemeron key 'datum))
(define dropped
  (vector-map (lambda (i) (let ((k (list i))) (make-ephemeron k k))) (make-vector 100 0)))
(collect-garbage)
(check (list (ephemeron? held) (ephemeron? key) (ephemeron-broken? held)) => '(#t #f #f))
(check (list (ephemeron-key held) (ephemeron-datum held)) => '((key) datum))
(reference-barrier key)
;; A stray word on the C stack may pin a few keys.
(check (> (apply + (map (lambda (e) (if (ephemeron-broken? e) 1 0)) (vector->list dropped))) 90)
       => #t)
(check-report)

;;; Strings and characters: edit distances between the names of numbers.
(import (scheme base) (scheme write))

(define digit-names '#("zero" "one" "two" "three" "four" "five" "six" "seven" "eight" "nine"))

(define (spell n)
  (apply string-append
         (map (lambda (digit) (vector-ref digit-names (- (char->integer digit) 48)))
              (string->list (number->string n)))))

(define (distance a b)
  (let* ((width (string-length b)) (row (make-vector (+ width 1))))
    (do ((j 0 (+ j 1))) ((> j width)) (vector-set! row j j))
    (do ((i 0 (+ i 1))) ((= i (string-length a)) (vector-ref row width))
      (vector-set! row 0 (+ i 1))
      (let across ((j 0) (diagonal i))
        (when (< j width)
          (let ((above (vector-ref row (+ j 1))))
            (vector-set! row (+ j 1)
                         (if (char=? (string-ref a i) (string-ref b j))
                             diagonal
                             (+ 1 (min diagonal above (vector-ref row j)))))
            (across (+ j 1) above)))))))

(do ((n 0 (+ n 1))
     (total 0 (+ total (distance (spell (* n n)) (spell (* n 7919))))))
    ((= n 50000) (write total) (newline)))
;=> 1263569

;;; `spread` does four fifths of the work, in many futures, and `bottleneck` does the rest alone.
;;; With the argument "chained", each future is touched before the next is made.
(define (spread count)
  (do ((i 0 (+ i 1)) (x 1 (remainder (* x 48271) 2147483647))) ((= i count) x)))

(define (bottleneck count)
  (do ((i 0 (+ i 1)) (x 1 (remainder (* x 48271) 2147483647))) ((= i count) x)))

(define chained? (member "chained" (command-line)))

(define (spread-all futures)
  (do ((i 0 (+ i 1))
       (parts '() (let ((part (future (spread 200000))))
                    (cons (if chained? (touch part) part) parts))))
      ((= i futures) (apply + parts))))

(display (+ (spread-all 200) (bottleneck 10000000)))

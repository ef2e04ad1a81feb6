;;; A little of all that needs memory, threads or files. tests/faults/sweep runs it under faults.
(import (scheme base) (scheme eval) (scheme file) (scheme read) (scheme write)
        (srfi 69) (mult futures) (mult gc))

(define (show x) (write x) (newline))
(define (fib n) (if (< n 2) n (+ (future (fib (- n 1))) (fib (- n 2)))))
(define (count-down n) (if (= n 0) '() (cons (list n) (count-down (- n 1)))))

;; Once this file exists, no failure may lose the first line.
(show 'started)
(close-port (open-output-file "started"))

(show (fib 18))
(show (touch (future (sleep 0.001) 'woken)))

(define items (count-down 30000))
(define table (make-hash-table eq?))
(define weak (make-weak-table))
(hash-table-set! table items 'found)
(weak-table-set! weak items 'kept)
(collect-garbage)
(show (list (length items) (hash-table-ref/default table items #f) (weak-table-ref weak items #f)))

(show (string-length (number->string (expt 7 (* 4 (length items))))))
(show (eval '(let loop ((i 0)) (if (< i 5000) (loop (+ i 1)) i)) (environment '(scheme base))))
(show (equal? items (count-down 30000)))

(with-output-to-file "data" (lambda () (write (count-down 300)) (flush-output-port) (show 'end)))
(show (length (with-input-from-file "data" read)))

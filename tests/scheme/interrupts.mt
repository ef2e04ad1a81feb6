;;; Whatever is given circular data either ends, or can be killed. Ctrl-C takes the same polls.
;flags: -j2 --heap-max=100M
(import (scheme base) (scheme eval) (scheme write) (scheme lazy) (tests check)
        (only (srfi 1) circular-list last-pair delete delete-duplicates fold concatenate list-index)
        (srfi 69) (only (srfi 132) list-sort) (mult futures) (mult json))

(define ring (circular-list 1 2 3))
(define pairs (circular-list '(a . 1) '(b . 2)))
(define nest (let ((pair (list 1))) (set-car! pair pair) pair))
(define knot (let ((vector (vector 1))) (vector-set! vector 0 vector) vector))
(define (sink) (open-output-string))
(define (evaluate form) (eval form (environment '(scheme base))))

(define-syntax check-stops
  (syntax-rules ()
    ((_ expression ...)
     (begin (check (with-timeout 0.005
                                 (lambda () (guard (e ((error-object? e) #f)) expression) 'stopped)
                                 (lambda () 'stopped))
                   => 'stopped)
            ...))))

(check-stops
 (length ring) (list? ring) (reverse ring) (append ring '()) (list-copy ring) (apply + ring)
 (list->vector ring) (list->string (circular-list #\a)) (list-tail ring (expt 10 15))
 (list-ref ring (expt 10 15)) (list-set! ring (expt 10 15) 1) (memq 0 ring) (memv 0 ring)
 (member 0 ring) (assq 0 pairs) (assv 0 pairs) (assoc 0 pairs) (for-each - ring) (map - ring)
 (for-each + ring ring) (last-pair ring) (delete 0 ring) (delete-duplicates ring) (fold + 0 ring)
 (concatenate (circular-list '())) (list-index zero? ring) (list-sort < ring)
 (alist->hash-table pairs) (hash ring) (hash nest) (hash knot)
 (equal? ring (circular-list 1 2 3 1 2 3)) (equal? knot (vector knot))
 (display ring (sink)) (write-simple ring (sink)) (write-simple nest (sink)) (json->string knot)
 (force (let loop () (delay-force (loop))))
 (evaluate (cons 'list ring)) (evaluate nest) (evaluate (list 'quasiquote ring))
 (evaluate (list 'quasiquote knot)) (evaluate (list 'lambda (circular-list 'a) 1))
 (evaluate (cons 'cond (circular-list '(#f)))) (evaluate (list 'case 1 (list ring 1)))
 (evaluate (list 'cond-expand (list (cons 'and (circular-list 'mult)) 1)))
 (evaluate `(let-syntax ((m (syntax-rules () ((_ ,nest) ,knot)))) (m 1)))
 (evaluate `(let-syntax ((m (syntax-rules () ((_ a ...) '(a ...))))) (m . ,ring)))
 (environment ring) (environment (let ((set (list 'only 0))) (set-car! (cdr set) set) set)))

;; Small data that unfold into endless work.
(define (doubled head) (do ((n 0 (+ n 1)) (x 1 (list head x x))) ((= n 80) x)))

(check-stops
 (write (doubled 'a) (sink)) (evaluate (doubled 'list)) (evaluate (doubled 'begin))
 (evaluate (list 'quasiquote (doubled 'a))) (evaluate `(lambda () ,(doubled 'begin))))

;; Calls that cannot poll are left behind, and the heap goes on being collected under them.
(check-stops (number->string (- (expt 2 20000000) 1)) (string-upcase (make-string 2000000 #\λ)))
(check (length (make-list 1000000 0)) => 1000000)

(check-report)

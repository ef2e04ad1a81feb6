;;; Symbols and lists: a term rewriter that does arithmetic on Peano's numerals.
(import (scheme base) (scheme write))

(define rules
  '(((plus zero ?y) . ?y)
    ((plus (next ?x) ?y) . (next (plus ?x ?y)))
    ((times zero ?y) . zero)
    ((times (next ?x) ?y) . (plus ?y (times ?x ?y)))
    ((factorial zero) . (next zero))
    ((factorial (next ?x)) . (times (next ?x) (factorial ?x)))))

(define (variable? term) (memq term '(?x ?y)))

(define (fit pattern term bindings)
  (cond ((not bindings) #f)
        ((variable? pattern) (cons (cons pattern term) bindings))
        ((pair? pattern)
         (and (pair? term) (fit (cdr pattern) (cdr term) (fit (car pattern) (car term) bindings))))
        (else (and (eq? pattern term) bindings))))

(define (build template bindings)
  (cond ((pair? template) (rewrite (map (lambda (part) (build part bindings)) template)))
        ((assq template bindings) => cdr)
        (else template)))

(define (rewrite term)
  (let try ((rest rules))
    (cond ((null? rest) term)
          ((fit (caar rest) term '()) => (lambda (bindings) (build (cdar rest) bindings)))
          (else (try (cdr rest))))))

(define (numeral n) (if (= n 0) 'zero (list 'next (numeral (- n 1)))))
(define (value-of term) (do ((term term (cadr term)) (n 0 (+ n 1))) ((eq? term 'zero) n)))

(do ((i 0 (+ i 1))
     (total 0 (+ total (value-of (rewrite (list 'factorial (numeral 7)))))))
    ((= i 200) (write total) (newline)))
;=> 1008000

;;; The derived forms that the expander writes out itself.
(import (scheme base) (scheme case-lambda) (scheme eval) (scheme read) (mult futures) (tests check))

(define (run form) (eval form (environment '(scheme base) '(scheme case-lambda))))
(define (parse text) (read (open-input-string text)))

;;; Binding.

(check (let ((x 1)) (let ((x 2) (y x)) y)) => 1)
(check (let* ((x 1) (x (+ x 1))) x) => 2)
(check (let* () (define x 1) x) => 1)
(check (let ((loop 3)) (let loop ((n loop)) n)) => 3)
(check (let loop ((loop 1)) loop) => 1)
(check (letrec* ((a 1) (b (+ a 1))) b) => 2)
;; When an expression of a letrec returns again, all are stored again, in the same locations.
(check (let ((again #f))
         (letrec ((a (list 1)) (b (call/cc (lambda (k) (set! again k) 2))))
           (when again
             (let ((k again)) (set! again #f) (set! a 'changed) (k 3)))
           (list a b)))
       => '((1) 3))
(check (letrec ((a (call/cc list))) (if (pair? a) ((car a) (lambda () a)) (eq? a (a)))) => #t)
(check (letrec ((a (list 1)) (b (cons 0 a))) b) => '(0 1))
(check-error (run '(letrec ((a (list b)) (b (list 1))) a)))
(check (do ((i 0 (+ i 1)) (same 'x) (all '() (cons (lambda () i) all)))
           ((= i 3) (cons same (map (lambda (p) (p)) all))))
       => '(x 2 1 0))
(check (let () (define ((adder a) b) (+ a b)) ((adder 1) 2)) => 3)
(check (let () (define a 1) (set! a 2) (define b a) (begin (define c b)) c) => 2)

;;; Multiple values.

(check (let ((a 0)) (let-values (((a b) (values 1 2)) ((c) a)) (list a b c))) => '(1 2 0))
(check (let*-values (((a) 1) ((a . r) (values a 2 3)) (all (values a)) (() (values))) (list a r all))
       => '(1 (2 3) (1)))
(check (let () (define-values (a b . c) (values 1 2)) (define-values d (values)) (list a b c d))
       => '(1 2 () ()))
(define-values (top-a . top-b) (values 1 2))
(check (list top-a top-b) => '(1 (2)))
(check-error (run '(let-values (((a b) 1)) a)) "value")
(check-error (run '(let-values (((a b . c) 1)) a)) "at least 2 values")

;;; Conditionals.

(check (list (and) (or) (and 1 2) (or #f 2) (and #f 2)) => '(#t #f 2 2 #f))
(check (cond (#f) (3)) => 3)
(check (cond ((assv 1 '((1 . a))) => cdr)) => 'a)
(check (case 2.5 (() 'none) ((1 2.5) => list) (else 'no)) => '(2.5))
(check (case 9 ((1) 'one) (else => -)) => -9)
(check (let ((p (make-placeholder)))
         (let ((result (future (case p ((a) 'yes) (else 'no))))) (determine! p 'a) (touch result)))
       => 'yes)
(check (cond-expand ((and r7rs mult srfi-1 (library (scheme base)) (not (or srfi-9999 (library (no such))))) 1)
                    (else 2))
       => 1)
(check (and (memq 'srfi-69 (features)) #t) => #t)

;;; Quotation.

(check `(1 ,@'(2 3) ,(+ 2 2) . ,(+ 2 3)) => '(1 2 3 4 . 5))
(check `#(1 ,@'(2) unquote x) => #(1 2 unquote x))
(check `(a b c d e ,1 f g h i j ,@'() k) => '(a b c d e 1 f g h i j k))
(check `(1 `(2 ,(3 ,(+ 2 2) ,@'(5)))) => '(1 `(2 ,(3 4 5))))
(check (let ((f (lambda (x) `(,x b c)))) (eq? (cdr (f 1)) (cdr (f 2)))) => #t)
(check (let ((ring '#0=(1 2 . #0#))) (eq? ring (cddr ring))) => #t)
(check (let ((both '(#1=(a) #1#))) (eq? (car both) (cadr both))) => #t)
(check (let ((datum (list 1 (vector 2)))) (eq? datum (run (list 'quote datum)))) => #t)
(define deep (do ((i 0 (+ i 1)) (x '() (list x))) ((= i 300000) x)))
(check (eq? deep (run (list 'quote deep))) => #t)

;;; Records.

(define-record-type point (make-point y x) point? (x point-x set-point-x!) (y point-y) (z point-z set-point-z!))
(check (let ((p (make-point 1 2))) (set-point-z! p 3) (list (point-x p) (point-y p) (point-z p))) => '(2 1 3))
(check-error (point-x 5) "point-x")
(check (let () (define-record-type pair pair #f (left left) right) (left (pair 1 2))) => 1)
(check (let ((make (lambda () (define-record-type t (new) is?) (cons (new) is?))))
         ((cdr (make)) (car (make))))
       => #f)

;;; Mistakes.

(for-each
 (lambda (form) (check-error (run form) "bad syntax"))
 '((if) (if 1 2 3 4) (quote) (lambda) (lambda (x)) (let ((x)) x) (let (x) x) (let loop) (let loop ())
   (let* x 1) (set! 1 2) (set! x) (cond) (cond ()) (cond (1 => a b)) (case 1 (1 2)) (do ((i)) (1))
   (do () ()) (when 1) (define) (define x 1 2) (define (f)) (begin . 1) (case-lambda (x))
   (define-record-type t (new) is? ()) (let-values ((a)) 1) (define-syntax m)
   (define-syntax m (syntax-rules)) (define-syntax m (syntax-rules (1)))))
(check-error (run '(lambda (a a) a)) "duplicate")
(check-error (run '(let () (define a 1) (define a 2) a)) "duplicate")
(check-error (run '(lambda (1) 1)) "expected a name")
(check-error (run '(let () (define a 1))) "must end with an expression")
(check-error (run '(if 1 (define a 1))) "found the definition")
(check-error (run '()) "not an expression")
(check-error (run '(car . 1)) "proper list")
(check-error (run '(list if)) "keyword")
(check-error (run '(else)) "misplaced")
(check-error (run '(cond (else 1) (2))) "must come last")
(check-error (run '`,@a) "splice")
(check-error (run '`#0=(,1 . #0#)) "circular")
(check (list-ref `#0=(a b . #0#) 3) => 'b)
(check-error (run '(set! car 1)) "imported")
(check-error (run '(define-record-type t (new a) is?)) "unknown field")
(check-error (run '(define-record-type t (new) is? (a b) (a c))) "duplicate field")
(check-error (run '(cond-expand ((nor a) 1))) "expected a feature")
(check-error (run (parse "#0=(list . #0#)")) "proper list")
(check-error (run (parse "(lambda #0=(a . #0#) 1)")))
(check-error (run (parse "#0=(list #0#)")) "nested too deeply")
(check-error (run (parse "(define #0=(#0#) 1)")) "nested too deeply")

(check-report)

;;; syntax-case, er-macro-transformer and define-macro.
(import (scheme base) (scheme cxr) (scheme eval) (mult futures) (mult syntax) (tests check))

(define (run form) (eval form (environment '(scheme base) '(mult syntax))))

;;; syntax-case.

(define-syntax either
  (lambda (form)
    (syntax-case form ()
      ((_) #'#f)
      ((_ e rest ...) #'(let ((t e)) (if t t (either rest ...)))))))
(check (let ((t 5) (if list)) (either #f t)) => 5)

(define-syntax kind
  (lambda (form)
    (syntax-case form (else)
      ((_ else) #''else)
      ((_ x) (identifier? #'x) #''identifier)
      ((_ x) #''other))))
(check (list (kind else) (kind a) (kind 1) (let ((else 1)) (kind else)))
       => '(else identifier other identifier))

(define-syntax with-it
  (lambda (form)
    (syntax-case form ()
      ((keyword e body) (with-syntax ((it (datum->syntax #'keyword 'it))) #'(let ((it e)) body))))))
(define-syntax uses-it (syntax-rules () ((_ e) (with-it 1 (list it e)))))
(check (with-it 3 it) => 3)
(check (let ((it 2)) (uses-it it)) => '(1 2))

(define-syntax set-all!
  (lambda (form)
    (syntax-case form ()
      ((_ (x e) ...)
       (with-syntax (((t ...) (generate-temporaries #'(x ...))))
         #'(let ((t e) ...) (set! x t) ...))))))
(check (let ((a 1) (b 2)) (set-all! (a b) (b a)) (list a b)) => '(2 1))

(define-syntax counted
  (lambda (form)
    (syntax-case form ()
      ((_ x ...) #`(list #,(length #'(x ...)) #,@(reverse #'(x ...)) . #,#'(0))))))
(check (counted 'a 'b) => '(2 b a 0))
(check (syntax->datum #`(1 #`(2 #,(3 #,(+ 2 2))))) => '(1 #`(2 #,(3 4))))
(check (syntax-case '((1 2 3) (4 5)) () (((a b ...) ...) #'((a b) ... ...))) => '((1 2) (1 3) (4 5)))

(define-syntax relation
  (lambda (form)
    (syntax-case form ()
      ((_ a) #`(list #,(bound-identifier=? #'a #'car) #,(free-identifier=? #'a #'car)
                     #,(bound-identifier=? #'car #'car))))))
(check (relation car) => '(#f #t #t))
(check (let ((car 1)) (relation car)) => '(#f #f #t))
(check (let ((x 1)) (let-syntax ((m (lambda (form) #'x))) (let ((x 2)) (list (m) m)))) => '(1 1))
(check (let-syntax ((m (let () (syntax-rules () ((_ a) (list a)))))) (let ((list 1)) (m list))) => '(1))

(define place (list 1))
(define-syntax head (identifier-syntax (_ (car place)) ((set! _ e) (set-car! place e))))
(define-syntax plus (identifier-syntax +))
(check (begin (set! head 7) (list head (plus 1 2) (apply plus '(3)))) => '(7 3 3))

;;; Transformers use the program's definitions, which still run in their turn.

(define suffix "-size")
(define (suffixed name) (string->symbol (string-append (symbol->string name) suffix)))
(define-syntax define-size
  (lambda (form)
    (syntax-case form ()
      ((_ name n) #`(define #,(datum->syntax #'name (suffixed (syntax->datum #'name))) n)))))
(define-size box 4)
(check (list box-size (suffixed 'a)) => '(4 a-size))

(define-syntax in-parallel (lambda (form) #`(list #,(future (+ 1 2)) . #,(future #'(4)))))
(check (in-parallel) => '(3 4))
(define-syntax evaluated (lambda (form) (run (cadr (syntax->datum form)))))
(check (evaluated (let-syntax ((m (lambda (form) 6))) (m))) => 6)

;;; Explicit renaming.

(define-syntax er-or
  (er-macro-transformer
   (lambda (form rename compare)
     (cond ((null? (cdr form)) #f)
           ((compare (cadr form) (rename 'else)) #t)
           (else `(,(rename 'let) ((,(rename 't) ,(cadr form)))
                   (,(rename 'if) ,(rename 't) ,(rename 't) (,(rename 'er-or) ,@(cddr form)))))))))
(check (let ((t 5) (if 6)) (list (er-or #f t) (er-or else) (let ((else 7)) (er-or else)))) => '(5 #t 7))
(define-syntax er-it
  (er-macro-transformer (lambda (form rename compare) `(,(rename 'let) ((it 1)) ,(cadr form)))))
(check (er-it (+ it 1)) => 2)

;;; define-macro.

(define-macro (while test . body) `(let loop () (when ,test ,@body (loop))))
(check (let ((i 0)) (while (< i 3) (set! i (+ i 1))) i) => 3)
(define-macro symbolic? (lambda (x) (and (symbol? x) (eq? x 'mine))))
(define-macro (both a b) (let ((t (gensym))) `(let ((,t ,a)) (list ,t ,b))))
(define-syntax through-rules (syntax-rules () ((_ e) (let ((v 1)) (list (symbolic? mine) (both v e))))))
(check (let ((v 2)) (through-rules v)) => '(#t (1 2)))

;;; Mistakes.

(check-error (run '(define-syntax m 5)) "must be syntax-rules or a procedure")
(check-error (run '(let ((x 1)) (let-syntax ((m (lambda (form) x))) (m)))) "too early")
(check-error (run '(syntax-case 1 () (a a))) "pattern variable")
(check-error (run '(let-syntax ((m (lambda (form) (syntax-case form () ((_) 1))))) (m 1))) "m: bad syntax")
(check-error (run '(let-syntax ((m (lambda (form) (syntax-violation 'who "words" form)))) (m))) "who: words")
(check (guard (e (#t e)) (run '(let-syntax ((m (lambda (form) (raise 'out)))) (m)))) => 'out)
(check-error (run '(begin (define-macro (m a) a) (list m))) "keyword")
(check-error (run '#`(#,@5)) "expected a list")
(check-error (datum->syntax 1 2) "identifier")
(check-error (generate-temporaries 1) "a list")

(check-report)

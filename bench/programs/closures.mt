;;; Closures and unknown calls: a small language, compiled to closures and run.
(import (scheme base) (scheme cxr) (scheme write))

(define (position name names)
  (if (eq? name (car names)) 0 (+ 1 (position name (cdr names)))))

(define (translate form names)
  (define (part select) (translate (select form) names))
  (define (binary operate)
    (let ((a (part cadr)) (b (part caddr)))
      (lambda (frame) (operate (a frame) (b frame)))))
  (cond ((number? form) (lambda (frame) form))
        ((symbol? form) (let ((index (position form names)))
                          (lambda (frame) (list-ref frame index))))
        (else
         (case (car form)
           ((+) (binary +))
           ((-) (binary -))
           ((<) (binary <))
           ((call) (binary (lambda (procedure argument) (procedure argument))))
           ((if) (let ((test (part cadr)) (yes (part caddr)) (no (part cadddr)))
                   (lambda (frame) (if (test frame) (yes frame) (no frame)))))
           ((recursive)
            (let ((body (translate (caddr form) (append (cadr form) names))))
              (lambda (frame)
                (define (self argument) (body (cons self (cons argument frame))))
                self)))))))

(define program
  '(call (recursive (fib n) (if (< n 2) n (+ (call fib (- n 1)) (call fib (- n 2))))) 33))

(write ((translate program '()) '()))
(newline)
;=> 3524578

;;; Every primitive, given any kind of value in any place, returns or raises an error object.
;flags: --heap-max=64M
(import (scheme base) (srfi 1) (tests check) (tests primitive-table))

(define junk
  '(0 1 -1 2 3 4 37 255 256 -129 55296 1114112 (expt 2 31) (expt 2 32) (expt 2 48) (expt 2 59)
    (- (expt 2 60) 1) (- (expt 2 60)) (expt 2 60) (expt 2 63) (expt 2 64) (- (expt 10 30))
    0.0 -0.0 1.5 -2.0 1e300 +inf.0 -inf.0 +nan.0 1/2 1+2i 1.0+2.0i
    #t #f '() (eof-object) (if #f #f) #\a #\nul #\x10FFFF 'a (string->symbol "")
    (string) (string #\a #\nul #\b) (make-string 5000 #\λ) (bytevector) (bytevector 255 0 200)
    (vector) (vector 1 'a #\b) (let ((v (vector 0))) (vector-set! v 0 v) v)
    (list 1) (list #\a 'b) (cons #\a 2) (list (list)) (circular-list #\a) (circular-list 1 2 3)
    (let ((p (list 0))) (set-car! p p) p)
    car (lambda arguments 0) (delay 1) (make-parameter 1) (make-hash-table)
    point (%record point 1 2) (guard (e (#t e)) (error "junk"))
    (open-input-string "") (open-output-string) (open-input-bytevector (bytevector))
    (open-output-bytevector) (closed (open-input-string "a")) (closed (open-output-string))
    (closed (open-input-bytevector (bytevector 1))) (closed (open-output-bytevector))
    (defer 1) (defer (list 1))))

(define (endless? name form)
  (and (eq? name 'write-simple) (pair? form) (memq (car form) '(let circular-list))))

(define (handled? outcome)
  (or (eq? (car outcome) 'returned) (error-object? (cadr outcome))))

(define makers #f)

(define (check-primitive entry make-arguments)
  (define name (primitive-name entry))
  (define count (length (make-arguments)))
  (define (tolerates? arguments) (handled? (outcome-of entry arguments)))
  (define (intolerable form make)
    (and (not (endless? name form))
         (not (and (every (lambda (i) (tolerates? (replace (make-arguments) i (make))))
                          (iota count))
                   (tolerates? (list-tabulate count (lambda (i) (make))))))
         form))
  (unless makers
    (evaluate '(define (closed port) (close-port port) port))
    (set! makers (map (lambda (form) (evaluate `(lambda () ,form))) junk)))
  (check (cons name (filter-map intolerable junk makers)) => (list name))
  (check (cons name (remove (lambda (size)
                              (let ((outcome (outcome-of entry (take (append (make-arguments) '(0))
                                                                     size))))
                                (and (handled? outcome)
                                     (or (primitive-accepts? entry size)
                                         (eq? (car outcome) 'raised)))))
                            (iota (+ count 2))))
         => (list name)))

(for-each-primitive check-primitive)
(check-report)

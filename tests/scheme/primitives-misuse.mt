;;; Every primitive, given any kind of value in any place, returns or raises an error object.
;flags: --heap-max=64M
(import (scheme base) (scheme process-context) (srfi 1) (mult os)
        (tests check) (tests junk) (tests primitive-table))

(define junk (prepare-junk!))

(define (raises-its-argument? name) (memq name '(raise %fail %failure-trace %stop-for-debugger)))

(define (check-primitive entry make-arguments)
  (define name (primitive-name entry))
  (define count (length (make-arguments)))
  (define (handled? outcome)
    (or (eq? (car outcome) 'returned) (raises-its-argument? name) (error-object? (cadr outcome))))
  (define (tolerates? kind)
    (define (make) (make-junk kind))
    (define places (remove (lambda (i) (primitive-spares? entry i make)) (iota count)))
    (define (tolerates-at? places)
      (handled? (outcome-of entry (fold (lambda (i arguments) (replace arguments i (make)))
                                        (make-arguments)
                                        places))))
    (and (every (lambda (i) (tolerates-at? (list i))) places)
         (or (< count 2) (tolerates-at? places))))
  (define (tolerates-count? size)
    (let ((outcome (outcome-of entry (take (append (make-arguments) '(0)) size))))
      (and (handled? outcome) (or (primitive-accepts? entry size) (eq? (car outcome) 'raised)))))

  (check (cons name (map junk-form (remove tolerates? junk))) => (list name))
  (when (primitive-direct? entry)
    (check (cons name (remove tolerates-count? (iota (+ count 2)))) => (list name))))

(check (uncovered-primitives) => '())
(check (stray-examples) => '())
(for-each-primitive check-primitive)

(define mult (or (get-environment-variable "MULT") (real-path "/proc/self/exe")))
(define (status-of form) (run-process (list mult "-e" form) 'error 'null))

(check (map (lambda (argument) (status-of (string-append "(emergency-exit " argument ")")))
            '("-1" "256" "(expt 2 64)" "1.5" "#f" "\"0\"" "'#0=(1 . #0#)" "(defer 7)" "0 0"))
       => '(255 1 1 1 1 1 1 7 1))

(check-report)

;;; Every primitive waits for its strict arguments, and for the tails and elements that it inspects,
;;; and leaves its lazy arguments alone. A deferred value is open until something touches it, so
;;; this needs no timing.
(import (scheme base) (scheme write) (srfi 1) (mult futures) (tests check) (tests junk)
        (tests primitive-table))

;; What a call shows: its results, and its arguments afterwards.
(define (effect-of entry arguments originals)
  (let ((outcome (outcome-of entry arguments))
        (port (open-output-string)))
    (write (cons outcome (map shown originals)) port)
    (get-output-string port)))

(define (shown object)
  (if (and (output-port? object) (textual-port? object))
      (guard (not-a-string-port (#t object)) (get-output-string object))
      object))

(define (deferring-deeply object)
  (cond ((pair? object)
         (cons (defer (deferring-deeply (car object))) (defer (deferring-deeply (cdr object)))))
        ((vector? object) (vector-map (lambda (item) (defer (deferring-deeply item))) object))
        (else object)))

;; No mask can say "the last argument": `append` shares its own, and `apply` spreads it.
(define (lazy? entry index count)
  (case (primitive-name entry)
    ((append) (= index (- count 1)))
    ((apply) (not (memv index (list 0 1 (- count 1))))) ; its example's procedure needs argument 1
    (else (primitive-lazy? entry index))))

(define (holds-open? object)
  (cond ((not (determined? object)) #t)
        ((pair? object) (or (holds-open? (car object)) (holds-open? (cdr object))))
        (else (and (vector? object) (holds-open? (vector->list object))))))

(define (check-primitive entry make-arguments)
  (define name (primitive-name entry))
  (define count (length (make-arguments)))
  (define (plain-effect) (let ((arguments (make-arguments))) (effect-of entry arguments arguments)))
  (define about-placeholders?
    (or (memq name '(determined? %has-value? %same-word? %vector-swap! %open-tail %open-parts
                     why-alive))
        (holds-open? (make-arguments))
        (holds-open? (outcome-of entry (make-arguments)))))
  (define wanted (and (not about-placeholders?) (plain-effect)))
  ;; Clocks and random numbers differ from call to call.
  (define repeatable? (and wanted (every (lambda (i) (string=? wanted (plain-effect))) (iota 20))))

  (define (check-effect how arguments originals)
    (when repeatable?
      (check (list name how (effect-of entry arguments originals)) => (list name how wanted))))

  (check (list name (primitive-accepts? entry count)) => (list name #t))
  (check (list name (car (outcome-of entry (make-arguments))))
         => (list name (if (primitive-fails? entry) 'raised 'returned)))
  (do ((i 0 (+ i 1))) ((= i count))
    (let* ((arguments (make-arguments))
           (touched? #f)
           (open (defer (begin (set! touched? #t) (list-ref arguments i)))))
      (outcome-of entry (replace arguments i open))
      (check (list name i (if touched? 'strict 'lazy))
             => (list name i (if (lazy? entry i count) 'lazy 'strict))))
    (let ((arguments (make-arguments)))
      (check-effect i (replace arguments i (defer (list-ref arguments i))) arguments)))
  (when repeatable?
    (let ((arguments (map deferring-deeply (make-arguments))))
      (check-effect 'deep arguments arguments))))

(prepare-junk!)
(for-each-primitive (lambda (entry make-arguments)
                      (when (primitive-direct? entry) (check-primitive entry make-arguments))))
(check-report)

;;; mult generate.mt SEED COUNT: prints a random program that checks itself. The expected results
;;; come from the small evaluator here, which shares nothing with the compiler.
;;;
;;; Every expression gives an integer. Loops are bounded, `note` makes the order of effects visible,
;;; and a future's body has neither effects nor errors, so each program has one right outcome.
(import (scheme base) (scheme cxr) (scheme write) (scheme process-context))

;;; Chance

(define state (string->number (cadr (command-line))))

(define (random limit)
  (set! state (modulo (+ (* state 48271) 11) 2147483647))
  (modulo (quotient state 7) limit))

(define (pick items) (list-ref items (random (length items))))

(define (tabulate count make)
  (if (= count 0) '() (let ((item (make))) (cons item (tabulate (- count 1) make)))))

(define (keep wanted? items)
  (cond ((null? items) '())
        ((wanted? (car items)) (cons (car items) (keep wanted? (cdr items))))
        (else (keep wanted? (cdr items)))))

(define-syntax one-of
  (syntax-rules ()
    ((_ choice ...) ((pick (list (lambda () choice) ...))))))

;;; Scopes: lists of (name . kind), where a kind is fixed, mutable, or a procedure's arity

(define names-made 0)

(define (fresh)
  (set! names-made (+ names-made 1))
  (string->symbol (string-append "v" (number->string names-made))))

(define (of-kind wanted? scope) (keep (lambda (entry) (wanted? (cdr entry))) scope))

(define (with-integers names scope)
  (append (map (lambda (name) (cons name (pick '(fixed fixed fixed mutable)))) names) scope))

;;; Expressions

(define (leaf scope)
  (let ((integers (of-kind symbol? scope)))
    (if (or (null? integers) (= (random 5) 0))
        (- (random 9) 2)
        (car (list-ref integers (random (+ 1 (random (length integers)))))))))

(define (pure depth scope)
  (if (<= depth 0)
      (leaf scope)
      `(,(pick '(+ -)) ,(pure (- depth 1) scope) ,(leaf scope))))

(define (test depth scope)
  (define (inner) (test (- depth 1) scope))
  (define (operand) (integer (- depth 1) scope))
  (if (<= depth 0)
      `(,(pick '(< = >= eqv?)) ,(leaf scope) ,(leaf scope))
      (one-of `(,(pick '(< > <= >= = eqv? equal?)) ,(operand) ,(operand))
              `(< ,(operand) ,(operand) ,(operand))
              `(,(pick '(even? zero?)) ,(operand))
              `(memv ,(operand) '(0 2 3))
              `(not ,(inner))
              `(,(pick '(and or)) ,(inner) ,(inner))
              `(if ,(inner) ,(inner) ,(pick '(#t #f)))
              (let ((name (fresh)))
                `(let ((,name ,(operand))) ,(test (- depth 1) (with-integers (list name) scope)))))))

(define (operands count depth scope)
  (tabulate count (lambda () (integer (random (max depth 1)) scope))))

(define (procedure arity depth scope)
  (let ((parameters (tabulate arity fresh)))
    `(lambda ,parameters ,(integer depth (with-integers parameters scope)))))

(define (call depth scope)
  (let ((procedures (of-kind number? scope)))
    (if (null? procedures)
        (leaf scope)
        (let* ((callee (pick procedures))
               (arguments (operands (cdr callee) depth scope)))
          (one-of `(,(car callee) ,@arguments)
                  `(,(car callee) ,@arguments)
                  `((opaque ,(car callee)) ,@arguments)
                  `(apply ,(car callee) (list ,@arguments)))))))

(define (assignment depth scope)
  (let ((targets (of-kind (lambda (kind) (eq? kind 'mutable)) scope)))
    (if (null? targets)
        `(note ,(integer depth scope))
        `(set! ,(car (pick targets)) ,(integer depth scope)))))

;; Procedures that count down and call each other, mostly in tail position.
(define (recursion depth scope)
  (let* ((names (tabulate (+ 1 (random 2)) fresh))
         (arity (random 4)))
    (define (member name)
      (let* ((counter (fresh))
             (parameters (tabulate arity fresh))
             (scope (with-integers parameters (cons (cons counter 'fixed) scope))))
        (define (again)
          `(,(pick names) (- ,counter 1)
                          ,@(tabulate arity (lambda () (if (and (> arity 0) (= (random 2) 0))
                                                           (pick parameters)
                                                           (integer (random 2) scope))))))
        `(,name (lambda (,counter ,@parameters)
                  (if (<= ,counter 0)
                      ,(integer (- depth 1) scope)
                      ,(one-of (again)
                               `(begin ,(assignment (- depth 1) scope) ,(again))
                               `(if ,(test (- depth 1) scope) ,(again) ,(again))
                               `(+ ,(again) ,(leaf scope))))))))
    (define (entry) `(,(pick names) ,(random 4) ,@(operands arity depth scope)))
    `(letrec* ,(map member names)
       ,(one-of (entry) `(+ 1 ,(entry)) `(- (if ,(test 0 scope) ,(entry) ,(entry)) ,(leaf scope))))))

(define (binding depth scope)
  (let* ((names (tabulate (+ 1 (random 3)) fresh))
         (name (car names))
         (arity (random 4)))
    (define (body kind) (integer depth (cons (cons name kind) scope)))
    (define (results) `(values ,@(operands (length names) depth scope)))
    (one-of `(let ,(map list names (operands (length names) depth scope))
               ,(integer depth (with-integers names scope)))
            `(let ((,name ,(procedure arity depth scope))) ,(body arity))
            `(letrec* ((,name ,(procedure arity depth scope))) ,(body arity))
            `(let ((,name (future ,(pure (random 3) (of-kind (lambda (kind) (eq? kind 'fixed)) scope)))))
               ,(body 'fixed))
            `(let ((,name (case-lambda (() 5) ,(cdr (procedure 2 depth scope)) (rest (length rest)))))
               ,(body arity))
            `(let ((,name (lambda (a . rest) (if (null? rest) a (+ (car rest) (length rest))))))
               ,(body (+ arity 1)))
            `(call-with-values
                 (lambda () ,(one-of (results)
                                     `(if ,(test 0 scope) ,(results) ,(results))
                                     `(if ,(test 0 scope) ,(results) ((opaque (lambda () ,(results)))))))
               (lambda ,names ,(integer depth (with-integers names scope))))
            `(call/cc (lambda (,name) ,(body 1))))))

(define (integer depth scope)
  (define (inner) (integer (- depth 1) scope))
  (if (<= depth 0)
      (leaf scope)
      (one-of `(,(pick '(+ -)) ,@(operands (+ 1 (random 3)) depth scope))
              `(remainder (* ,(inner) ,(inner)) 101)
              `(if ,(test (- depth 1) scope) ,(inner) ,(inner))
              `(or (and ,(test (- depth 1) scope) ,(inner)) ,(inner))
              `(note ,(inner))
              `(begin ,(assignment (- depth 1) scope) ,(inner))
              `(,(pick '(car cdr)) (cons ,(inner) ,(inner)))
              `(vector-ref (vector ,@(operands 3 depth scope)) ,(random 3))
              `(apply + (map ,(procedure 1 (- depth 1) scope) (list ,@(operands 2 depth scope))))
              (if (= (random 6) 0) `(car ,(inner)) `(twice ,(inner)))
              (call depth scope)
              (call depth scope)
              (binding (- depth 1) scope)
              (binding (- depth 1) scope)
              (binding (- depth 1) scope)
              (recursion (- depth 1) scope)
              (recursion (- depth 1) scope))))

;;; What both the evaluator and the printed program have

(define-syntax define-shared
  (syntax-rules ()
    ((_ name form ...) (begin form ... (define name '(form ...))))))

(define-shared support
  (define notes 0)
  (define replays '())
  (define replays-left 0)
  (define (note n) (set! notes (modulo (+ (* notes 31) n 1) 1000003)) n)
  (define (opaque x) (vector-ref (vector x) 0))
  ;; Returns again when the case has ended.
  (define (twice n) (call/cc (lambda (k) (set! replays (cons k replays)) n)))
  (define (outcome thunk)
    (set! notes 0)
    (set! replays '())
    (set! replays-left 2)
    (let ((result (guard (error (#t -1)) (+ (thunk) 0))))
      (note result)
      (if (and (pair? replays) (> replays-left 0))
          (let ((k (car replays)))
            (set! replays (cdr replays))
            (set! replays-left (- replays-left 1))
            (k 7))
          (list result notes)))))

;;; The evaluator. An environment is a list of (name . value).

(define-syntax bindings-of
  (syntax-rules () ((_ name ...) (list (cons 'name name) ...))))

(define globals
  (bindings-of + - * < > <= >= = eqv? equal? even? zero? memv not remainder car cdr cons null? length
               list vector vector-ref apply map values call-with-values call/cc note opaque twice))

(define (extend parameters arguments environment)
  (cond ((null? parameters) environment)
        ((symbol? parameters) (cons (cons parameters arguments) environment))
        (else (cons (cons (car parameters) (car arguments))
                    (extend (cdr parameters) (cdr arguments) environment)))))

(define (evaluate-all forms environment)
  (if (null? forms)
      '()
      (let ((first (evaluate (car forms) environment)))
        (cons first (evaluate-all (cdr forms) environment)))))

(define (make-procedure clauses environment)
  (lambda arguments
    (let try ((clauses clauses))
      (let ((parameters (caar clauses)))
        (if (and (list? parameters) (not (= (length parameters) (length arguments))))
            (try (cdr clauses))
            (evaluate (cadar clauses) (extend parameters arguments environment)))))))

(define (evaluate form environment)
  (define (part index) (evaluate (list-ref form index) environment))
  (cond ((symbol? form) (cdr (assq form environment)))
        ((not (pair? form)) form)
        (else
         (case (car form)
           ((quote) (cadr form))
           ((future) (part 1))
           ((if) (if (part 1) (part 2) (part 3)))
           ((and) (and (part 1) (part 2)))
           ((or) (or (part 1) (part 2)))
           ((begin) (part 1) (part 2))
           ((set!) (set-cdr! (assq (cadr form) environment) (part 2)))
           ((lambda) (make-procedure (list (cdr form)) environment))
           ((case-lambda) (make-procedure (cdr form) environment))
           ((let)
            (let ((contents (evaluate-all (map cadr (cadr form)) environment)))
              (evaluate (caddr form) (extend (map car (cadr form)) contents environment))))
           ((letrec*)
            (let ((inner (extend (map car (cadr form)) (cadr form) environment)))
              (for-each (lambda (name content) (set-cdr! (assq name inner) (evaluate content inner)))
                        (map car (cadr form))
                        (map cadr (cadr form)))
              (evaluate (caddr form) inner)))
           (else (let ((all (evaluate-all form environment))) (apply (car all) (cdr all))))))))

;;; The program

(define (show form) (write form) (newline))

;; A few top-level procedures, each of which may call those before it, and a check.
(define (show-case)
  (let loop ((left (random 4)) (scope '()) (environment globals))
    (if (> left 0)
        (let* ((name (fresh))
               (arity (random 4))
               (content (procedure arity (+ 1 (random 3)) scope)))
          (show `(define ,name ,content))
          (loop (- left 1)
                (cons (cons name arity) scope)
                (cons (cons name (evaluate content environment)) environment)))
        (let* ((body (procedure 2 (+ 2 (random 3)) scope))
               (thunk `(lambda () (,body (opaque 1) (opaque 4)))))
          (show `(check (outcome ,thunk) => ',(outcome (evaluate thunk environment))))))))

(show '(import (scheme base) (scheme case-lambda) (mult futures) (tests check)))
(for-each show support)
(do ((left (string->number (caddr (command-line))) (- left 1))) ((= left 0)) (show-case))
(show '(check-report))

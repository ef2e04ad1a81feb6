;;; Pattern matching; docs/match.md has the patterns.
;;;
;;; A pattern compiles to nested tests. `yes` makes the code for success from the variables bound so
;;; far. `no` is the code for failure, always a call of a thunk, so that it may be repeated.
(define-library (mult match)
  (import (scheme base) (mult syntax) (only (mult internal control) %error)
          (only (mult internal primitives) %circular-form? %list-end %record? %record-ref))
  (export match match-lambda match-lambda* match-let match-let* match-define)
  (begin
    (define (no-match subject) (%error 'match "no pattern matches" subject))

    ;; How many elements a repetition takes if it leaves `reserved` of them, or #f if too few.
    (define (repetitions items fewest reserved)
      (and (not (pair? (%list-end items)))
           (do ((rest items (cdr rest)) (count (- reserved) (+ count 1)))
               ((not (pair? rest)) (and (>= count fewest) count)))))

    ;; (compile-pattern subject pattern yes no), or (compile-pattern pattern (keyword part ...)),
    ;; which becomes (keyword (variable ...) part ...).
    (define-syntax compile-pattern
      (let ()
        (define (name-of form) (and (identifier? form) (syntax->datum form)))
        (define (named? form . names) (and (memq (name-of form) names) #t))
        (define (ellipsis? form) (named? form '... '..1))
        (define (fresh) (car (generate-temporaries '(item))))
        (define (bound? name bound) (member name bound bound-identifier=?))
        (define (refuse pattern why) (syntax-violation 'match why pattern))

        (define (keyword-form? pattern)
          (syntax-case pattern ()
            ((head part ...) (named? #'head 'quote 'quasiquote 'and 'or 'not '? '= '$))
            (_ #f)))

        (define (unquasi template)
          (syntax-case template ()
            ((head pattern) (named? #'head 'unquote) #'pattern)
            (((head pattern)) (named? #'head 'unquote-splicing) #'pattern)
            (((head pattern) . rest) (named? #'head 'unquote-splicing)
             #`(pattern (... ...) . #,(unquasi #'rest)))
            ((first dots . rest) (ellipsis? #'dots)
             #`(#,(unquasi #'first) dots . #,(unquasi #'rest)))
            ((first . rest) #`((and #,(unquasi #'first)) . #,(unquasi #'rest)))
            (#(item ...) #`(and (? vector?) (= vector->list #,(unquasi #'(item ...)))))
            (() template)
            (_ #`(quote #,template))))

        ;; The variables that a pattern binds beyond `bound`.
        (define (new-variables pattern bound)
          (let ((all bound))
            (compile (fresh) pattern bound (lambda (more) (set! all more) #'#f) #'#f)
            (let loop ((rest all) (new '()))
              (if (eq? rest bound) new (loop (cdr rest) (cons (car rest) new))))))

        (define (compile subject pattern bound yes no)
          (define (testing test) #`(if #,test #,(yes bound) #,no))
          (syntax-case pattern ()
            (name (identifier? #'name)
             (cond ((named? #'name '_) (yes bound))
                   ((ellipsis? #'name) (refuse pattern "an ellipsis must follow a pattern"))
                   ((bound? #'name bound) (testing #`(equal? name #,subject)))
                   (else #`(let ((name #,subject)) #,(yes (cons #'name bound))))))
            (() (testing #`(null? #,subject)))
            (_ (keyword-form? pattern) (compile-keyword subject pattern bound yes no))
            ((item dots . rest) (ellipsis? #'dots)
             (compile-repetition subject #'item (if (named? #'dots '..1) 1 0) #'rest bound yes no))
            ((first . rest)
             #`(if (pair? #,subject)
                   #,(compile-parts (list #`(car #,subject) #`(cdr #,subject)) (list #'first #'rest)
                                    bound yes no)
                   #,no))
            (#(item ...) (compile-vector subject #'(item ...) bound yes no))
            (datum (testing (comparison subject #'datum)))))

        (define (comparison subject datum)
          (let ((constant (syntax->datum datum)))
            (cond ((or (symbol? constant) (boolean? constant) (char? constant) (null? constant))
                   #`(eq? #,subject '#,datum))
                  ((number? constant) #`(eqv? #,subject '#,datum))
                  (else #`(equal? #,subject '#,datum)))))

        ;; Matches the value of each expression with its pattern, from left to right.
        (define (compile-parts expressions patterns bound yes no)
          (if (null? patterns)
              (yes bound)
              (let ((part (fresh)))
                #`(let ((#,part #,(car expressions)))
                    #,(compile part (car patterns) bound
                               (lambda (bound)
                                 (compile-parts (cdr expressions) (cdr patterns) bound yes no))
                               no)))))

        (define (indexed patterns expression-at)
          (do ((i (- (length patterns) 1) (- i 1))
               (expressions '() (cons (expression-at i) expressions)))
              ((< i 0) expressions)))

        (define (compile-keyword subject pattern bound yes no)
          (define (all patterns)
            (compile-parts (indexed patterns (lambda (i) subject)) patterns bound yes no))
          (syntax-case pattern ()
            ((head datum) (named? #'head 'quote)
             #`(if #,(comparison subject #'datum) #,(yes bound) #,no))
            ((head template) (named? #'head 'quasiquote)
             (compile subject (unquasi #'template) bound yes no))
            ((head part ...) (named? #'head 'and) (all #'(part ...)))
            ((head part ...) (named? #'head 'or) (compile-or subject #'(part ...) bound yes no))
            ((head part ...) (named? #'head 'not)
             #`(let ((differs (lambda () #,(yes bound))))
                 #,(try-each subject #'(part ...) bound (lambda (bound) no) #'(differs))))
            ((head test part ...) (named? #'head '?)
             #`(if (test #,subject) #,(all #'(part ...)) #,no))
            ((head f part) (named? #'head '=)
             (compile-parts (list #`(f #,subject)) (list #'part) bound yes no))
            ((head type field ...) (named? #'head '$)
             #`(if (%record? #,subject type)
                   #,(compile-parts (indexed #'(field ...)
                                             (lambda (i)
                                               #`(%record-ref #,subject type '(#,i . match))))
                                    #'(field ...) bound yes no)
                   #,no))
            (_ (refuse pattern "this pattern has the wrong number of parts"))))

        (define (try-each subject patterns bound yes no)
          (if (null? patterns)
              no
              (let ((next (fresh)))
                #`(let ((#,next (lambda () #,(try-each subject (cdr patterns) bound yes no))))
                    #,(compile subject (car patterns) bound yes #`(#,next))))))

        (define (compile-or subject patterns bound yes no)
          (let ((variables (if (null? patterns) '() (new-variables (car patterns) bound)))
                (matched (fresh)))
            (define (call-matched now-bound)
              (unless (and (= (length now-bound) (+ (length bound) (length variables)))
                           (not (memq #f (map (lambda (v) (bound? v now-bound)) variables))))
                (refuse (car patterns) "all alternatives of `or` must bind the same variables"))
              #`(#,matched #,@variables))
            #`(let ((#,matched (lambda #,variables #,(yes (append variables bound)))))
                #,(try-each subject patterns bound call-matched no))))

        (define (compile-vector subject patterns bound yes no)
          (if (memq #t (map ellipsis? patterns))
              #`(if (vector? #,subject)
                    #,(compile-parts (list #`(vector->list #,subject)) (list patterns) bound yes no)
                    #,no)
              #`(if (and (vector? #,subject) (= (vector-length #,subject) #,(length patterns)))
                    #,(compile-parts (indexed patterns (lambda (i) #`(vector-ref #,subject #,i)))
                                     patterns bound yes no)
                    #,no)))

        (define (pairs-needed pattern)
          (syntax-case pattern ()
            (_ (keyword-form? pattern) 0)
            ((first . rest)
             (if (ellipsis? #'first)
                 (refuse pattern "a list pattern may have only one ellipsis")
                 (+ 1 (pairs-needed #'rest))))
            (_ 0)))

        (define (compile-repetition subject item fewest tail bound yes no)
          (let ((variables (new-variables item bound)))
            (with-syntax (((variable ...) variables)
                          ((gathered ...) (generate-temporaries variables))
                          ((loop left rest) (generate-temporaries '(loop left rest))))
              #`(let loop ((left (repetitions #,subject #,fewest #,(pairs-needed tail)))
                           (rest #,subject)
                           (gathered '()) ...)
                  (cond ((not left) #,no)
                        ((> left 0)
                         #,(compile-parts (list #'(car rest)) (list item) bound
                                          (lambda (bound)
                                            #'(loop (- left 1) (cdr rest)
                                                    (cons variable gathered) ...))
                                          no))
                        (else (let ((variable (reverse gathered)) ...)
                                #,(compile #'rest tail (append variables bound) yes no))))))))

        (define (finite pattern)
          (if (%circular-form? pattern) (refuse pattern "a pattern cannot be circular:") pattern))

        (lambda (form)
          (syntax-case form ()
            ((_ subject pattern yes no)
             (compile #'subject (finite #'pattern) '() (lambda (bound) #'yes) #'no))
            ((_ pattern (keyword part ...))
             #`(keyword #,(new-variables (finite #'pattern) '()) part ...))))))

    (define-syntax match
      (syntax-rules ()
        ((_ expression clause ...) (let ((subject expression)) (try-clauses subject clause ...)))))

    (define-syntax try-clauses
      (syntax-rules (=> else)
        ((_ subject) (no-match subject))
        ((_ subject (else body more ...)) (let () body more ...))
        ((_ subject (pattern (=> name) body more ...) clause ...)
         (let ((next (lambda () (try-clauses subject clause ...))))
           (compile-pattern subject pattern (let ((name next)) body more ...) (next))))
        ((_ subject (pattern body more ...) clause ...)
         (let ((next (lambda () (try-clauses subject clause ...))))
           (compile-pattern subject pattern (let () body more ...) (next))))))

    (define-syntax match-lambda
      (syntax-rules ()
        ((_ clause ...) (lambda (subject) (try-clauses subject clause ...)))))

    (define-syntax match-lambda*
      (syntax-rules ()
        ((_ clause ...) (lambda subject (try-clauses subject clause ...)))))

    (define-syntax match-let
      (syntax-rules ()
        ((_ ((pattern expression) ...) body more ...)
         (match (list expression ...) (((and pattern) ...) body more ...)))
        ((_ name ((pattern expression) ...) body more ...)
         ((letrec ((name (match-lambda* (((and pattern) ...) body more ...)))) name)
          expression ...))))

    (define-syntax match-let*
      (syntax-rules ()
        ((_ () body more ...) (let () body more ...))
        ((_ ((pattern expression) binding ...) body more ...)
         (match expression (pattern (match-let* (binding ...) body more ...))))))

    (define-syntax match-define
      (syntax-rules ()
        ((_ pattern expression) (compile-pattern pattern (define-matched pattern expression)))))

    (define-syntax define-matched
      (syntax-rules ()
        ((_ (variable ...) pattern expression)
         (define-values (variable ...) (match expression (pattern (values variable ...)))))))))

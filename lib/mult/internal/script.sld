;;; What the REPL, and a script without `import`, can see.
(define-library (mult internal script)
  (import
   (scheme base) (scheme case-lambda) (scheme char) (scheme complex) (scheme cxr) (scheme eval)
   (scheme file) (scheme inexact) (scheme lazy) (scheme load) (scheme process-context) (scheme read)
   (scheme repl) (scheme time) (scheme write) (scheme r5rs) (mult futures) (mult gc) (mult struct)
   (mult syntax) (srfi 1) (srfi 69) (srfi 48) (mult internal conveniences))
  (export
   ;; (scheme base)
   * + - ... / < <= = => > >= _ abs and append apply assoc assq assv begin binary-port? boolean=?
   boolean? bytevector bytevector-append bytevector-copy bytevector-copy! bytevector-length
   bytevector-u8-ref bytevector-u8-set! bytevector? caar cadr call-with-current-continuation
   call-with-port call-with-values call/cc car case cdar cddr cdr ceiling char->integer char-ready?
   char<=? char<? char=? char>=? char>? char? close-input-port close-output-port close-port complex?
   cond cond-expand cons current-error-port current-input-port current-output-port define
   define-record-type define-syntax define-values denominator do dynamic-wind else eof-object
   eof-object? eq? equal? eqv? error error-object-irritants error-object-message error-object? even?
   exact exact-integer-sqrt exact-integer? exact? expt features file-error? floor floor-quotient
   floor-remainder floor/ flush-output-port for-each gcd get-output-bytevector get-output-string
   guard if include include-ci inexact inexact? input-port-open? input-port? integer->char integer?
   lambda lcm length let let* let*-values let-syntax let-values letrec letrec* letrec-syntax list
   list->string list->vector list-copy list-ref list-set! list-tail list? make-bytevector make-list
   make-parameter make-string make-vector map max member memq memv min modulo negative? newline not
   null? number->string number? numerator odd? open-input-bytevector open-input-string
   open-output-bytevector open-output-string or output-port-open? output-port? pair? parameterize
   peek-char peek-u8 port? positive? procedure? quasiquote quote quotient raise raise-continuable
   rational? rationalize read-bytevector read-bytevector! read-char read-error? read-line
   read-string read-u8 real? remainder reverse round set! set-car! set-cdr! square string
   string->list string->number string->symbol string->utf8 string->vector string-append string-copy
   string-copy! string-fill! string-for-each string-length string-map string-ref string-set!
   string<=? string<? string=? string>=? string>? string? substring symbol->string symbol=? symbol?
   syntax-error syntax-rules textual-port? truncate truncate-quotient truncate-remainder truncate/
   u8-ready? unless unquote unquote-splicing utf8->string values vector vector->list vector->string
   vector-append vector-copy vector-copy! vector-fill! vector-for-each vector-length vector-map
   vector-ref vector-set! vector? when with-exception-handler write-bytevector write-char
   write-string write-u8 zero?
   ;; (scheme case-lambda)
   case-lambda
   ;; (scheme char)
   char-alphabetic? char-ci<=? char-ci<? char-ci=? char-ci>=? char-ci>? char-downcase char-foldcase
   char-lower-case? char-numeric? char-upcase char-upper-case? char-whitespace? digit-value
   string-ci<=? string-ci<? string-ci=? string-ci>=? string-ci>? string-downcase string-foldcase
   string-upcase
   ;; (scheme complex)
   angle imag-part magnitude make-polar make-rectangular real-part
   ;; (scheme cxr)
   caaar caadr cadar caddr cdaar cdadr cddar cdddr caaaar caaadr caadar caaddr cadaar cadadr caddar
   cadddr cdaaar cdaadr cdadar cdaddr cddaar cddadr cdddar cddddr
   ;; (scheme eval)
   environment eval
   ;; (scheme file)
   call-with-input-file call-with-output-file delete-file file-exists? open-binary-input-file
   open-binary-output-file open-input-file open-output-file with-input-from-file with-output-to-file
   ;; (scheme inexact)
   acos asin atan cos exp finite? infinite? log nan? sin sqrt tan
   ;; (scheme lazy)
   delay delay-force force make-promise promise?
   ;; (scheme load)
   load
   ;; (scheme process-context)
   command-line emergency-exit exit get-environment-variable get-environment-variables
   ;; (scheme read)
   read
   ;; (scheme repl)
   interaction-environment
   ;; (scheme time)
   current-jiffy current-second jiffies-per-second
   ;; (scheme write)
   display write write-shared write-simple
   ;; (scheme r5rs)
   exact->inexact inexact->exact null-environment scheme-report-environment
   ;; (mult futures)
   future touch make-placeholder determine! determined? defer worker-count sleep wait-any
   make-semaphore semaphore? semaphore-wait! semaphore-signal! make-channel channel? channel-put!
   channel-get channel-close! make-atomic-box atomic-box? atomic-box-ref atomic-box-set!
   atomic-box-swap! atomic-box-compare-and-swap! atomic-box-update! make-group group? with-group
   group-stop! group-resume! group-kill! group-wait cancelled? with-timeout pcall parallel-let
   parallel-or parallel-and parallel-map parallel-for-each parallel-vector-map parallel-filter
   parallel-for parallel-reduce parallel-sort
   ;; (mult gc)
   collect-garbage gc-statistics why-alive make-finalization-queue finalization-queue?
   enable-finalization! finalization-queue-poll finalization-queue-pull make-ephemeron ephemeron?
   ephemeron-broken? ephemeron-key ephemeron-datum reference-barrier make-weak-box weak-box?
   weak-box-value make-weak-table weak-table? weak-table-ref weak-table-contains? weak-table-set!
   weak-table-delete! weak-table-size weak-table->alist
   ;; (mult struct)
   define-struct-type define-struct-types define-type-alias new struct-count is-type? narrow
   type-case
   ;; (mult syntax)
   syntax-case syntax quasisyntax unsyntax unsyntax-splicing with-syntax identifier?
   bound-identifier=? free-identifier=? datum->syntax syntax->datum generate-temporaries
   syntax-violation make-variable-transformer identifier-syntax er-macro-transformer define-macro
   gensym
   ;; (srfi 1)
   xcons cons* list-tabulate circular-list iota proper-list? circular-list? dotted-list? not-pair?
   null-list? list= first second third fourth fifth sixth seventh eighth ninth tenth car+cdr take
   drop take-right drop-right take! drop-right! split-at split-at! last last-pair length+
   concatenate append! concatenate! reverse! append-reverse append-reverse! zip unzip1 unzip2 unzip3
   unzip4 unzip5 count fold unfold pair-fold reduce fold-right unfold-right pair-fold-right
   reduce-right append-map append-map! map! pair-for-each filter-map map-in-order filter partition
   remove filter! partition! remove! find find-tail any every list-index take-while drop-while
   take-while! span break span! break! delete delete! delete-duplicates delete-duplicates!
   alist-cons alist-copy alist-delete alist-delete! lset<= lset= lset-adjoin lset-union lset-union!
   lset-intersection lset-intersection! lset-difference lset-difference! lset-xor lset-xor!
   lset-diff+intersection lset-diff+intersection!
   ;; (srfi 69)
   make-hash-table hash-table? alist->hash-table hash-table-equivalence-function
   hash-table-hash-function hash-table-ref hash-table-ref/default hash-table-set! hash-table-delete!
   hash-table-exists? hash-table-update! hash-table-update!/default hash-table-size hash-table-keys
   hash-table-values hash-table-walk hash-table-fold hash-table->alist hash-table-copy
   hash-table-merge! hash string-hash string-ci-hash hash-by-identity
   ;; (srfi 48)
   format
   ;; (mult internal conveniences)
   sort sort! assert time))

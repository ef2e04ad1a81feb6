;;; SRFI 13: strings. The names that it shares with R7RS are the same bindings, so a program may
;;; import both. Results never share storage with arguments.
(define-library (srfi 13)
  (import (scheme base) (scheme char) (mult internal substrings)
          (only (srfi 14) char-set? char-set-contains? char-set:graphic)
          (only (mult internal control) %error %type-error)
          (only (mult internal primitives) %string-search %char-titlecase %equal-hash))
  (export string? make-string string string->list list->string string-length string-ref string-copy
          string-copy! string-set! string-fill! string-append string-map string-for-each
          string-upcase string-downcase
          string-null? string-every string-any string-tabulate reverse-list->string string-join
          (rename string-copy substring/shared)
          string-take string-take-right string-drop string-drop-right string-pad string-pad-right
          string-trim string-trim-right string-trim-both
          string-compare string-compare-ci string= string<> string< string> string<= string>=
          string-ci= string-ci<> string-ci< string-ci> string-ci<= string-ci>=
          string-hash string-hash-ci
          string-prefix-length string-suffix-length string-prefix-length-ci string-suffix-length-ci
          string-prefix? string-suffix? string-prefix-ci? string-suffix-ci?
          string-index string-index-right string-skip string-skip-right string-count
          string-contains string-contains-ci
          string-titlecase string-titlecase! string-upcase! string-downcase!
          string-reverse string-reverse! string-concatenate string-concatenate-reverse
          (rename string-append string-append/shared)
          (rename string-concatenate string-concatenate/shared)
          (rename string-concatenate-reverse string-concatenate-reverse/shared)
          string-map! string-fold string-fold-right string-unfold string-unfold-right
          string-for-each-index xsubstring string-xcopy! string-replace string-tokenize
          string-filter string-delete
          string-parse-start+end string-parse-final-start+end let-string-start+end
          check-substring-spec substring-spec-ok?
          make-kmp-restart-vector kmp-step string-kmp-partial-search)
  (begin
    (define (optional arguments default) (if (pair? arguments) (car arguments) default))
    (define (after-optional arguments) (if (pair? arguments) (cdr arguments) '()))

    (define (->test who criterion)
      (cond ((procedure? criterion) criterion)
            ((char? criterion) (lambda (char) (char=? char criterion)))
            ((char-set? criterion) (lambda (char) (char-set-contains? criterion char)))
            (else (%type-error who "a character, a character set or a predicate" criterion))))

    (define (->opposite who criterion)
      (let ((test (->test who criterion)))
        (lambda (char) (not (test char)))))

    ;;; Searching

    (define (find-left string test start end)
      (let next ((i start))
        (and (< i end) (if (test (string-ref string i)) i (next (+ i 1))))))

    (define (find-right string test start end)
      (let next ((i (- end 1)))
        (and (>= i start) (if (test (string-ref string i)) i (next (- i 1))))))

    (define-on-substring (string-index string criterion) (string start end)
      (find-left string (->test 'string-index criterion) start end))
    (define-on-substring (string-index-right string criterion) (string start end)
      (find-right string (->test 'string-index-right criterion) start end))
    (define-on-substring (string-skip string criterion) (string start end)
      (find-left string (->opposite 'string-skip criterion) start end))
    (define-on-substring (string-skip-right string criterion) (string start end)
      (find-right string (->opposite 'string-skip-right criterion) start end))

    (define-on-substring (string-count string criterion) (string start end)
      (let ((test (->test 'string-count criterion)))
        (string-fold (lambda (char count) (if (test char) (+ count 1) count)) 0 string start end)))

    (define (string-null? string) (zero? (string-length string)))

    (define-on-substring (string-any criterion string) (string start end)
      (let ((test (->test 'string-any criterion)))
        (let next ((i start))
          (cond ((= i end) #f)
                ((= i (- end 1)) (test (string-ref string i)))
                (else (or (test (string-ref string i)) (next (+ i 1))))))))

    (define-on-substring (string-every criterion string) (string start end)
      (let ((test (->test 'string-every criterion)))
        (let next ((i start))
          (cond ((= i end) #t)
                ((= i (- end 1)) (test (string-ref string i)))
                (else (and (test (string-ref string i)) (next (+ i 1))))))))

    ;; One character for each, so that indices stay as they are.
    (define (fold-each string) (string-tabulate (lambda (i) (char-foldcase (string-ref string i)))
                                                (string-length string)))

    (define-on-substrings (string-contains text pattern) (text start end) (pattern from to)
      (%string-search (substring pattern from to) text start end))

    (define-on-substrings (string-contains-ci text pattern) (text start end) (pattern from to)
      (let ((index (%string-search (fold-each (substring pattern from to))
                                   (fold-each (substring text start end)))))
        (and index (+ start index))))

    ;;; Prefixes, suffixes and order

    (define (prefix-length same? a a-start a-end b b-start b-end)
      (let ((most (min (- a-end a-start) (- b-end b-start))))
        (do ((n 0 (+ n 1)))
            ((or (= n most) (not (same? (string-ref a (+ a-start n)) (string-ref b (+ b-start n)))))
             n))))

    (define (suffix-length same? a a-start a-end b b-start b-end)
      (let ((most (min (- a-end a-start) (- b-end b-start))))
        (do ((n 0 (+ n 1)))
            ((or (= n most) (not (same? (string-ref a (- a-end n 1)) (string-ref b (- b-end n 1)))))
             n))))

    (define-syntax define-affix
      (syntax-rules ()
        ((_ length-name test-name measure same?)
         (begin
           (define-on-substrings (length-name a b) (a a-start a-end) (b b-start b-end)
             (measure same? a a-start a-end b b-start b-end))
           (define-on-substrings (test-name a b) (a a-start a-end) (b b-start b-end)
             (= (- a-end a-start) (measure same? a a-start a-end b b-start b-end)))))))

    (define-affix string-prefix-length string-prefix? prefix-length char=?)
    (define-affix string-suffix-length string-suffix? suffix-length char=?)
    (define-affix string-prefix-length-ci string-prefix-ci? prefix-length char-ci=?)
    (define-affix string-suffix-length-ci string-suffix-ci? suffix-length char-ci=?)

    (define-syntax define-order
      (syntax-rules ()
        ((_ compare same? before? (name if-less if-equal if-greater) ...)
         (begin
           (define-on-substrings (compare a b less equal greater) (a a-start a-end)
             (b b-start b-end)
             (let* ((n (prefix-length same? a a-start a-end b b-start b-end))
                    (i (+ a-start n))
                    (j (+ b-start n)))
               (cond ((= i a-end) (if (= j b-end) (equal i) (less i)))
                     ((and (< j b-end) (before? (string-ref a i) (string-ref b j))) (less i))
                     (else (greater i)))))
           (define (name a b . ranges)
             (apply compare a b (lambda (i) if-less) (lambda (i) if-equal) (lambda (i) if-greater)
                    ranges))
           ...))))

    (define-order string-compare char=? char<?
      (string= #f #t #f) (string<> #t #f #t) (string< #t #f #f)
      (string> #f #f #t) (string<= #t #t #f) (string>= #f #t #t))

    (define-order string-compare-ci char-ci=? char-ci<?
      (string-ci= #f #t #f) (string-ci<> #t #f #t) (string-ci< #t #f #f)
      (string-ci> #f #f #t) (string-ci<= #t #t #f) (string-ci>= #f #t #t))

    (define (hash-part who prepare string arguments)
      (let-string-start+end (start end) who string (after-optional arguments)
        (let ((hash (%equal-hash (prepare (substring string start end))))
              (bound (optional arguments 0)))
          (if (zero? bound) hash (modulo hash bound)))))

    (define (string-hash string . arguments) (hash-part 'string-hash values string arguments))
    (define (string-hash-ci string . arguments)
      (hash-part 'string-hash-ci fold-each string arguments))

    ;;; Making strings

    (define (string-tabulate procedure length)
      (let ((string (make-string length)))
        (do ((i 0 (+ i 1))) ((= i length) string) (string-set! string i (procedure i)))))

    (define (reverse-list->string chars) (list->string (reverse chars)))
    (define (string-concatenate strings) (apply string-append strings))

    (define (string-concatenate-reverse strings . options)
      (let ((last (optional options "")))
        (string-concatenate
         (reverse (cons (substring last 0 (optional (after-optional options) (string-length last)))
                        strings)))))

    (define (string-join strings . options)
      (let* ((delimiter (optional options " "))
             (grammar (optional (after-optional options) 'infix))
             (pieces (let next ((rest (reverse strings)) (pieces '()))
                       (if (null? rest)
                           pieces
                           (next (cdr rest) (cons delimiter (cons (car rest) pieces)))))))
        (case grammar
          ((prefix) (string-concatenate pieces))
          ((suffix)
           (if (null? pieces) "" (string-concatenate (append (cdr pieces) (list delimiter)))))
          ((infix strict-infix)
           (when (and (null? pieces) (eq? grammar 'strict-infix))
             (%error 'string-join "strict-infix needs at least one string"))
           (if (null? pieces) "" (string-concatenate (cdr pieces))))
          (else (%type-error 'string-join "infix, strict-infix, prefix or suffix" grammar)))))

    ;; Gives `finish` the characters, last first, and the final string.
    (define (unfold-chars stop? seed->char next-seed seed options finish)
      (let next ((seed seed) (chars '()))
        (if (stop? seed)
            (finish chars ((optional (after-optional options) (lambda (seed) "")) seed))
            (let ((char (seed->char seed)))
              (next (next-seed seed) (cons char chars))))))

    (define (string-unfold stop? seed->char next-seed seed . options)
      (unfold-chars stop? seed->char next-seed seed options
                    (lambda (chars final)
                      (string-append (optional options "") (reverse-list->string chars) final))))

    (define (string-unfold-right stop? seed->char next-seed seed . options)
      (unfold-chars stop? seed->char next-seed seed options
                    (lambda (chars final)
                      (string-append final (list->string chars) (optional options "")))))

    ;;; Parts of strings

    (define (remaining who string count)
      (check-substring-spec who string 0 count)
      (- (string-length string) count))

    (define (string-take string count)
      (remaining 'string-take string count)
      (substring string 0 count))
    (define (string-drop string count)
      (remaining 'string-drop string count)
      (string-copy string count))
    (define (string-take-right string count)
      (string-copy string (remaining 'string-take-right string count)))
    (define (string-drop-right string count)
      (substring string 0 (remaining 'string-drop-right string count)))

    (define (pad who at-left? string length arguments)
      (let-string-start+end (start end) who string (after-optional arguments)
        (let* ((result (make-string length (optional arguments #\space)))
               (kept (min length (- end start))))
          (if at-left?
              (string-copy! result (- length kept) string (- end kept) end)
              (string-copy! result 0 string start (+ start kept)))
          result)))

    (define (string-pad string length . arguments) (pad 'string-pad #t string length arguments))
    (define (string-pad-right string length . arguments)
      (pad 'string-pad-right #f string length arguments))

    (define (trim who left? right? string arguments)
      (let-string-start+end (start end) who string (after-optional arguments)
        (let* ((keep? (->opposite who (optional arguments char-whitespace?)))
               (start (if left? (or (find-left string keep? start end) end) start))
               (last (if right? (find-right string keep? start end) (- end 1))))
          (substring string start (if last (+ last 1) start)))))

    (define (string-trim string . arguments) (trim 'string-trim #t #f string arguments))
    (define (string-trim-right string . arguments) (trim 'string-trim-right #f #t string arguments))
    (define (string-trim-both string . arguments) (trim 'string-trim-both #t #t string arguments))

    (define-on-substring (string-replace string insert from to) (insert start end)
      (check-substring-spec 'string-replace string from to)
      (string-append (substring string 0 from) (substring insert start end)
                     (string-copy string to)))

    (define (string-tokenize string . arguments)
      (let-string-start+end (start end) 'string-tokenize string (after-optional arguments)
        (let* ((inside? (->test 'string-tokenize (optional arguments char-set:graphic)))
               (outside? (->opposite 'string-tokenize inside?)))
          (let next ((end end) (tokens '()))
            (let ((last (find-right string inside? start end)))
              (if last
                  (let ((first (+ (or (find-right string outside? start last) (- start 1)) 1)))
                    (next first (cons (substring string first (+ last 1)) tokens)))
                  tokens))))))

    ;; The specification has the criterion first; many programs have the string first.
    (define (select who make-test first second range)
      (let ((string (if (string? first) first second))
            (keep? (make-test who (if (string? first) second first))))
        (let-string-start+end (start end) who string range
          (reverse-list->string
           (string-fold (lambda (char kept) (if (keep? char) (cons char kept) kept))
                        '() string start end)))))

    (define (string-filter first second . range) (select 'string-filter ->test first second range))
    (define (string-delete first second . range)
      (select 'string-delete ->opposite first second range))

    (define (replicate who string from arguments)
      (let-string-start+end (start end) who string (after-optional arguments)
        (let ((to (optional arguments (+ from (- end start)))))
          (when (< to from) (%error who "the end comes before the start:" from to))
          (when (and (= start end) (< from to)) (%error who "cannot repeat an empty string"))
          (string-tabulate
           (lambda (i) (string-ref string (+ start (modulo (+ from i) (- end start)))))
           (- to from)))))

    (define (xsubstring string from . arguments) (replicate 'xsubstring string from arguments))
    (define (string-xcopy! target at string from . arguments)
      (string-copy! target at (replicate 'string-xcopy! string from arguments)))

    ;;; Walking and changing strings

    (define-on-substring (string-fold add result string) (string start end)
      (do ((i start (+ i 1)) (result result (add (string-ref string i) result)))
        ((= i end) result)))

    (define-on-substring (string-fold-right add result string) (string start end)
      (do ((i (- end 1) (- i 1)) (result result (add (string-ref string i) result)))
          ((< i start) result)))

    (define-on-substring (string-for-each-index procedure string) (string start end)
      (do ((i start (+ i 1))) ((= i end)) (procedure i)))

    (define-on-substring (string-map! procedure string) (string start end)
      (do ((i start (+ i 1))) ((= i end)) (string-set! string i (procedure (string-ref string i)))))

    (define-on-substring (string-upcase! string) (string start end)
      (string-map! char-upcase string start end))
    (define-on-substring (string-downcase! string) (string start end)
      (string-map! char-downcase string start end))

    (define (cased? char)
      (or (char-upper-case? char) (char-lower-case? char) (not (char=? char (char-downcase char)))))

    (define-on-substring (string-titlecase! string) (string start end)
      (let next ((i start) (in-word? #f))
        (when (< i end)
          (let ((char (string-ref string i)))
            (string-set! string i (if in-word? (char-downcase char) (%char-titlecase char)))
            (next (+ i 1) (cased? char))))))

    (define-on-substring (string-titlecase string) (string start end)
      (let ((copy (substring string start end)))
        (string-titlecase! copy)
        copy))

    (define-on-substring (string-reverse string) (string start end)
      (string-tabulate (lambda (i) (string-ref string (- end i 1))) (- end start)))

    (define-on-substring (string-reverse! string) (string start end)
      (string-copy! string start (string-reverse string start end)))

    ;;; Knuth, Morris and Pratt's search, step by step. Element i of a restart vector is how much of
    ;;; the pattern still matches when character i does not; -1 means "move on in the text".

    (define (kmp-step pattern restarts char index same? start)
      (cond ((< index 0) 0)
            ((same? char (string-ref pattern (+ start index))) (+ index 1))
            (else (kmp-step pattern restarts char (vector-ref restarts index) same? start))))

    (define (make-kmp-restart-vector pattern . arguments)
      (let-string-start+end (start end) 'make-kmp-restart-vector pattern (after-optional arguments)
        (let ((same? (optional arguments char=?))
              (restarts (make-vector (- end start) -1)))
          (do ((i 1 (+ i 1)))
              ((>= i (- end start)) restarts)
            (vector-set! restarts i
                         (kmp-step pattern restarts (string-ref pattern (+ start i -1))
                                   (vector-ref restarts (- i 1)) same? start))))))

    (define (string-kmp-partial-search pattern restarts string index . arguments)
      (let* ((same? (optional arguments char=?))
             (rest (after-optional arguments))
             (pattern-start (optional rest 0)))
        (let-string-start+end (start end) 'string-kmp-partial-search string (after-optional rest)
          (let next ((i start) (index index))
            (cond ((= index (vector-length restarts)) (- i))
                  ((= i end) index)
                  (else (next (+ i 1)
                              (kmp-step pattern restarts (string-ref string i) index same?
                                        pattern-start))))))))))

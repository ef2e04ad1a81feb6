;;; usage: mult load.mt SECONDS SEED
;;; Rounds of jobs that run at once and check their own results. The seed chooses the jobs, their
;;; sizes, and where they pause. Memory is measured after every few rounds, and must stay flat.
(import (scheme base) (scheme eval) (scheme file) (scheme lazy) (scheme process-context)
        (scheme read) (scheme time) (scheme write)
        (only (srfi 1) filter fold iota) (srfi 69) (mult futures) (mult gc))

(define (expect what got wanted)
  (unless (equal? got wanted) (error "wrong result:" what got wanted)))

(define (sum numbers) (fold + 0 numbers))
(define (sum-below n) (/ (* n (- n 1)) 2))

;;; Chance. Each job has a generator of its own, so its choices do not depend on the schedule.

(define (make-chance seed)
  (let ((state (make-atomic-box (+ 1 (modulo seed 2147483646)))))
    (lambda (limit)
      (modulo (atomic-box-update! state (lambda (n) (modulo (* n 48271) 2147483647))) limit))))

(define (noise chance)
  (case (chance 200)
    ((0 1 2 3 4 5 6 7) (sleep 0))
    ((8 9) (sleep (/ (chance 500) 1e6)))
    ((10 11) (make-vector (chance 20000) chance))
    (else #f)))

;;; Jobs

(define (trees chance)
  (define (grow depth)
    (noise chance)
    (if (= depth 0) (list 1) (cons (future (grow (- depth 1))) (grow (- depth 1)))))
  (define (leaves tree) (if (null? (cdr tree)) (car tree) (+ (leaves (car tree)) (leaves (cdr tree)))))
  (let ((depth (+ 4 (chance 6))))
    (expect 'trees (leaves (grow depth)) (expt 2 depth))))

(define (errors chance)
  (define (attempt i) (future (noise chance) (if (odd? i) (raise i) (vector-ref (vector) i))))
  (define (caught result) (guard (e ((number? e) e) ((error-object? e) 0)) (touch result)))
  (expect 'errors (sum (map caught (map attempt (iota 20)))) 100))

(define (kills chance)
  (let ((group (make-group))
        (depth (make-atomic-box 0)))
    (define (victim step)
      (future (dynamic-wind (lambda () (atomic-box-update! depth (lambda (n) (+ n 1))))
                            (lambda () (let loop () (step) (loop)))
                            (lambda () (atomic-box-update! depth (lambda (n) (- n 1)))))))
    (let ((victims (with-group group
                     (lambda ()
                       (map victim (list (lambda () (sleep 100))
                                         (lambda () (channel-get (make-channel)))
                                         (lambda () (iota 100) (sleep 0))
                                         (lambda () (touch (future (sleep 0))))))))))
      (noise chance)
      (when (= 0 (chance 2)) (group-stop! group) (noise chance) (group-resume! group))
      (group-kill! group)
      (group-wait group)
      (for-each (lambda (v) (expect 'kills (guard (e (#t (cancelled? e))) (touch v)) #t)) victims)
      (expect 'unwinding (atomic-box-ref depth) 0))))

(define (time-outs chance)
  (expect 'time-outs (with-timeout (/ (chance 2000) 1e6) (lambda () (let loop () (loop)))) #f)
  (expect 'in-time (with-timeout 1000 (lambda () (noise chance) 'done)) 'done))

(define base (environment '(scheme base) '(mult futures)))

(define (evaluation chance)
  (let ((n (chance 3000))
        (name (string->symbol (string-append "v" (number->string (chance 100000000))))))
    (expect 'evaluation
            (eval `(let-syntax ((add (syntax-rules () ((_ a b) (+ (future a) b)))))
                     (do ((,name 0 (+ ,name 1)) (sum 0 (add sum ,name))) ((= ,name ,n) sum)))
                  base)
            (sum-below n))))

(define (continuations chance)
  (let ((again #f) (turns 0) (depth (chance 30000)))
    (define (descend n)
      (if (= n 0) (call/cc (lambda (k) (set! again k) 0)) (+ 1 (descend (- n 1)))))
    (expect 'continuations (descend depth) (+ depth turns))
    (noise chance)
    (set! turns (+ turns 1))
    (if (< turns 4) (again turns))))

(define (channels chance)
  (let ((channel (make-channel (chance 3)))
        (n (chance 100)))
    (define (consume total)
      (let ((item (channel-get channel)))
        (noise chance)
        (if (eof-object? item) total (consume (+ total (car item))))))
    (let ((consumers (map (lambda (i) (future (consume 0))) (iota 3))))
      (for-each (lambda (i) (channel-put! channel (list i))) (iota n))
      (channel-close! channel)
      (expect 'channels (sum consumers) (sum-below n)))))

(define setting (make-parameter 0))

(define (sharing chance)
  (let* ((table (make-hash-table))
         (port (open-output-string))
         (promise (delay (begin (noise chance) (list 'once))))
         (n (chance 100)))
    (parameterize ((setting n))
      (parallel-for-each (lambda (i)
                           (hash-table-set! table (number->string i) (cons (force promise) (setting)))
                           (noise chance)
                           (write-string "ab" port))
                         (iota n)))
    (expect 'port (string-length (get-output-string port)) (* 2 n))
    (expect 'table (sum (map cdr (hash-table-values table))) (* n n))
    (expect 'promise (filter (lambda (v) (not (eq? (car v) (force promise)))) (hash-table-values table))
            '())))

(define (numbers chance)
  (let* ((power (chance 60000))
         (big (future (expt 3 power))))
    (expect 'numbers (quotient (* big big) (future (expt 9 power))) 1)))

(define queue (make-finalization-queue))
(define unfinalized (make-atomic-box 0))
(define weak (make-weak-table))

(define (finalization chance)
  (do ((i 0 (+ i 1))) ((= i 20))
    (let ((object (vector 'dropped (list i))))
      (atomic-box-update! unfinalized (lambda (n) (+ n 1)))
      (enable-finalization! object queue)
      (weak-table-set! weak object (list object))
      (noise chance)
      (expect 'weak (eq? (car (weak-table-ref weak object #f)) object) #t)))
  (if (= 0 (chance 10)) (collect-garbage)))

(define (finalize)
  (expect 'finalized (vector-ref (finalization-queue-pull queue) 0) 'dropped)
  (atomic-box-update! unfinalized (lambda (n) (- n 1)))
  (finalize))

(define file-count (make-atomic-box 0))

(define (files chance)
  (let ((name (number->string (atomic-box-update! file-count (lambda (n) (+ n 1)))))
        (data (map (lambda (i) (future (list i "λ" 1.5))) (iota (chance 300)))))
    (call-with-output-file name (lambda (port) (write data port)))
    (expect 'files (read (open-input-file name)) data) ; the collector closes this one
    (delete-file name)))

;; Old objects that keep being given young ones.
(define shelves (make-vector 2000 '(0)))

(define (ageing chance)
  (do ((i 0 (+ i 1))) ((= i 100))
    (let* ((at (chance (vector-length shelves)))
           (old (vector-ref shelves at)))
      (expect 'ageing (length (cdr old)) (car old))
      (vector-set! shelves at (future (let ((n (modulo at 9))) (cons n (make-list n (list i)))))))))

(define jobs
  (vector trees errors kills time-outs evaluation continuations channels sharing numbers
          finalization files ageing))

;;; Rounds

(define (run-round chance)
  (for-each touch
            (map (lambda (i)
                   (let ((job (vector-ref jobs (chance (vector-length jobs))))
                         (own (make-chance (chance 2147483647))))
                     (future (job own))))
                 (iota 24))))

(define (resident-bytes)
  (call-with-input-file "/proc/self/statm" (lambda (port) (read port) (* 4096 (read port)))))

;; The bytes in use in the heap, the resident bytes, and the objects still to be finalized.
(define (measure)
  (collect-garbage)
  (sleep 0.002)
  (collect-garbage)
  (list (cdr (assq 'bytes-in-use (gc-statistics))) (resident-bytes) (atomic-box-ref unfinalized)))

(define (least samples) (apply map min (car samples) samples))

;; A leak raises even the least of many samples. The first half is for warming up.
(define (check-flat samples)
  (let* ((quarter (quotient (length samples) 4))
         (late (least (filter-range samples 0 (max quarter 1))))
         (earlier (least (filter-range samples quarter (max (* 2 quarter) 1)))))
    (for-each (lambda (name before after slack)
                (display (list name before '-> after))
                (if (and (> quarter 4) (> after (+ (* 1.1 before) slack)))
                    (error "this grows:" name before after)))
              '(heap resident unfinalized) earlier late '(500000 8000000 100))
    (newline)))

(define (filter-range items start end) (vector->list (list->vector items) start end))

(define (soak seconds seed)
  (let ((chance (make-chance seed))
        (end (+ (current-jiffy) (* seconds (jiffies-per-second))))
        (finalizer (make-group)))
    (with-group finalizer (lambda () (future (finalize))))
    (let loop ((rounds 1) (samples '()))
      (run-round chance)
      (cond ((> (modulo rounds 5) 0) (loop (+ rounds 1) samples))
            ((< (current-jiffy) end) (loop (+ rounds 1) (cons (measure) samples)))
            (else (display (list 'rounds rounds))
                  (check-flat (cons (measure) samples)))))
    (group-kill! finalizer)))

(apply soak (map string->number (cdr (command-line))))

;;; In how many ways can N queens stand on an N by N board, with none attacking another?
;;;
;;;   mult examples/queens.mt [N]
;;;
;;; This is the plain backtracking search, with one word added: `future`. There is one at every
;;; square tried, and no depth at which to stop making them, since a future costs about as much as a
;;; call until another core is free to take the work. Try it with -j1, and with --stats.

;; `placed` holds the columns of the queens in the rows above, nearest first.
(define (safe? column placed)
  (let check ((rest placed) (distance 1))
    (or (null? rest)
        (and (not (= (car rest) column))
             (not (= (abs (- (car rest) column)) distance))
             (check (cdr rest) (+ distance 1))))))

(define (count-solutions size row placed)
  (if (= row size)
      1
      (let try ((column 0))
        (cond ((= column size) 0)
              ((safe? column placed)
               (let* ((here (future (count-solutions size (+ row 1) (cons column placed))))
                      (elsewhere (try (+ column 1))))
                 ;; + needs a number, so it waits for `here` if that is still being counted.
                 (+ here elsewhere)))
              (else (try (+ column 1)))))))

(define size
  (let ((arguments (cdr (command-line))))
    (if (null? arguments) 10 (string->number (car arguments)))))

(unless (and (exact-integer? size) (>= size 0))
  (error "the size of the board must be a whole number, not" (cadr (command-line))))

(for-each display (list size " queens: " (count-solutions size 0 '()) " solutions\n"))

;;; Directories, file information, pipes and child processes. docs/os.md is the manual.
(define-library (mult os)
  (import (scheme base) (scheme file) (scheme process-context) (only (srfi 132) list-sort)
          (only (mult futures) sleep)
          (only (mult internal control) %error %type-error %make-lock %with-lock)
          (only (mult internal primitives)
                %open-append-file %rename-file %file-status %directory-entries %create-directory
                %create-unique-directory %delete-directory %real-path %change-directory
                %process-id %standard-port
                %make-pipe %spawn %reap-child %signal-child %child-handle %await-readable))
  (export path-join real-path current-directory change-directory!
          directory-list directory-files create-directory create-directories
          create-temporary-directory delete-directory rename-file open-append-file
          file-kind file-directory? file-regular? file-link? file-size file-modification-time
          file-permissions
          make-pipe current-process-id
          spawn-process process? process-id process-input process-output process-error
          process-wait process-status process-kill! run-process process->string)
  (begin
    ;;; Paths

    (define (slash-at? path index) (char=? (string-ref path index) #\/))

    (define (path-join path . names)
      (define (join a b)
        (cond ((or (string=? a "") (and (not (string=? b "")) (slash-at? b 0))) b)
              ((slash-at? a (- (string-length a) 1)) (string-append a b))
              (else (string-append a "/" b))))
      (do ((names names (cdr names)) (path path (join path (car names)))) ((null? names) path)))

    (define (real-path path) (%real-path path))
    (define (current-directory) (%real-path "."))
    (define (change-directory! path) (%change-directory path))

    ;;; Files

    (define (file-kind path) (car (%file-status path #f)))
    (define (file-size path) (list-ref (%file-status path #t) 1))
    (define (file-modification-time path) (list-ref (%file-status path #t) 2))
    (define (file-permissions path) (list-ref (%file-status path #t) 3))

    (define (is-kind? kind path follow?)
      (guard (problem ((file-error? problem) #f))
        (eq? kind (car (%file-status path follow?)))))

    (define (file-directory? path) (is-kind? 'directory path #t))
    (define (file-regular? path) (is-kind? 'regular path #t))
    (define (file-link? path) (is-kind? 'link path #f))

    (define (rename-file from to) (%rename-file from to))
    (define (open-append-file path) (%open-append-file path))

    ;;; Directories

    (define (directory-list path) (list-sort string<? (%directory-entries path)))

    (define (directory-files path)
      (define (add-files directory found)
        (do ((names (directory-list directory) (cdr names))
             (found found (let ((path (path-join directory (car names))))
                            (case (file-kind path)
                              ((directory) (add-files path found))
                              ((regular) (cons path found))
                              (else found)))))
            ((null? names) found)))
      (reverse (add-files path '())))

    (define (create-directory path) (%create-directory path))
    (define (delete-directory path) (%delete-directory path))

    ;; Trying first and looking afterwards is right even if another process makes the same ones.
    (define (create-directories path)
      (define (ensure path)
        (guard (problem ((and (file-error? problem) (file-directory? path)) #t))
          (%create-directory path)))
      (do ((i 1 (+ i 1)))
          ((>= i (string-length path)))
        (when (slash-at? path i) (ensure (substring path 0 i))))
      (ensure path)
      (if #f #f))

    (define (create-temporary-directory)
      (let ((parent (get-environment-variable "TMPDIR")))
        (%create-unique-directory
         (path-join (if (member parent '(#f "")) "/tmp" parent) "mult-XXXXXX"))))

    ;;; Processes

    (define (make-pipe)
      (let ((ends (%make-pipe)))
        (values (car ends) (cdr ends))))

    (define (current-process-id) (%process-id))

    ;; Once the child is reaped its number may be given to another process, so reaping and
    ;; signalling take the lock and look at the status first.
    (define-record-type <%process> (make-process id input output error handle lock status) process?
      (id process-id)
      (input process-input)
      (output process-output)
      (error process-error)
      (handle process-handle)
      (lock process-lock)
      (status known-status set-known-status!))

    (define (options->alist options)
      (cond ((null? options) '())
            ((not (memq (car options) '(input output error directory environment)))
             (%type-error 'spawn-process "input, output, error, directory or environment"
                          (car options)))
            ((null? (cdr options))
             (%error 'spawn-process "this option has no value:" (car options)))
            (else (cons (cons (car options) (cadr options)) (options->alist (cddr options))))))

    (define (environment->vector variables)
      (list->vector (map (lambda (entry) (string-append (car entry) "=" (cdr entry))) variables)))

    (define (flushed port)
      (when (and (output-port? port) (output-port-open? port)) (flush-output-port port))
      port)

    ;; A pair of the port that the child gets, or #f, and the one that this process keeps, or #f.
    (define (prepare-stream choice input?)
      (cond ((eq? choice 'inherit) '(#f . #f))
            ((eq? choice 'pipe)
             (let ((ends (%make-pipe)))
               (if input? ends (cons (cdr ends) (car ends)))))
            ((eq? choice 'null)
             (cons ((if input? open-binary-input-file open-binary-output-file) "/dev/null") #f))
            (((if input? input-port? output-port?) choice) (cons (flushed choice) #f))
            (else (%type-error 'spawn-process
                               (if input?
                                   "inherit, pipe, null or an input port"
                                   "inherit, pipe, null or an output port")
                               choice))))

    (define (spawn-process command . options)
      (define settings (options->alist options))
      (define (setting name default) (cond ((assq name settings) => cdr) (else default)))
      (define (stream name) (prepare-stream (setting name 'inherit) (eq? name 'input)))
      (unless (and (pair? command) (list? command))
        (%type-error 'spawn-process "a list of the program and its arguments" command))
      (flushed (%standard-port 1))
      (let* ((input (stream 'input))
             (output (stream 'output))
             (errors (if (eq? (setting 'error #f) 'output)
                         (cons (or (car output) (%standard-port 1)) #f)
                         (stream 'error)))
             (id (dynamic-wind
                  values
                  (lambda ()
                    (%spawn (list->vector command)
                            (cond ((setting 'environment #f) => environment->vector) (else #f))
                            (setting 'directory #f)
                            (car input) (car output) (car errors)))
                  (lambda ()
                    (for-each (lambda (name ends)
                                (when (memq (setting name #f) '(pipe null))
                                  (close-port (car ends))))
                              '(input output error)
                              (list input output errors))))))
        (make-process id (cdr input) (cdr output) (cdr errors) (%child-handle id) (%make-lock) #f)))

    (define (process-status process)
      (%with-lock (process-lock process)
                  (lambda ()
                    (unless (known-status process)
                      (set-known-status! process (%reap-child (process-id process)))
                      (when (and (known-status process) (process-handle process))
                        (close-port (process-handle process))))
                    (known-status process))))

    (define (process-wait process)
      (let wait ((pause 0.001))
        (or (process-status process)
            (begin
              (if (process-handle process) (%await-readable (process-handle process)) (sleep pause))
              (wait (min 0.05 (* pause 2)))))))

    (define (signal-number signal)
      (cond ((assq signal '((hangup . 1) (interrupt . 2) (quit . 3) (kill . 9) (terminate . 15)))
             => cdr)
            ((exact-integer? signal) signal)
            (else (%type-error 'process-kill! "hangup, interrupt, quit, kill, terminate or a number"
                               signal))))

    (define (process-kill! process . signal)
      (let ((number (signal-number (if (pair? signal) (car signal) 'terminate))))
        (%with-lock (process-lock process)
                    (lambda ()
                      (unless (process-status process)
                        (%signal-child (process-id process) number))))))

    (define (run-process command . options) (process-wait (apply spawn-process command options)))

    (define (read-all port)
      (let next ((pieces '()))
        (let ((piece (read-string 65536 port)))
          (if (eof-object? piece)
              (apply string-append (reverse pieces))
              (next (cons piece pieces))))))

    (define (process->string command . options)
      (let* ((process (apply spawn-process command 'output 'pipe options))
             (text (call-with-port (process-output process) read-all))
             (status (process-wait process)))
        (unless (zero? status)
          (%error 'process->string
                  (string-append "the command failed with status " (number->string status) ":")
                  command))
        text))))

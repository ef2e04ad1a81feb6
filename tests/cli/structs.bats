#!/usr/bin/env bats
# Struct types across files that are compiled apart.

load common

@test "equivalent declarations in separately compiled files are one type" {
  cat >maker.mt <<'END'
(define-struct-type node (item int) (rest node))
(define (make-node item) (let ((made (new node))) (set-node-item! made item) made))
END
  cat >user.mt <<'END'
(define-struct-type unrelated (item float64))
(define-struct-types (ping (item int64) (rest pong)) (pong (item int64) (rest ping)))
(load "maker.mt")
(define made (eval '(make-node 7) (interaction-environment)))
(write (list (ping? made) (unrelated? made) (pong-item made)))
END
  mult compile user.mt -o user.mtc
  run mult user.mtc
  same "$output" "(#t #f 7)"
}

@test "a library exports a type that its user embeds" {
  cat >shapes.sld <<'END'
(define-library (shapes)
  (export point point-x)
  (import (scheme base) (mult struct))
  (begin (define-struct-type point (x float64) (y float64))))
END
  cat >main.mt <<'END'
(import (scheme base) (scheme write) (mult struct) (shapes))
(define-struct-type line (end (array (embed point) 2)))
(define one (new line))
(set-line-end-x! one 1 2.5)
(write (list (point-x (line-end one 1)) (point-x (new point))))
END
  mult compile main.mt -o main.mtc
  rm shapes.sld
  run mult main.mtc
  same "$output" "(2.5 0.0)"
}

@test "the hash of a type is what older files hold" {
  echo '(define-struct-type node (item int) (rest node))' >node.mt
  run mult disasm node.mt
  has "$output" 1119204493829343403
}

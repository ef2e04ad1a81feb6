"""Ctrl-C, and the commands that work on the group that it stops."""

from terminal import Terminal, run_tests

CONTROL_C = "\x03"
ANNOUNCE = "(display (* 11 11)) (newline)"


def interrupt(terminal, entry):
    terminal.enter(entry)
    terminal.expect("121\n")
    terminal.type(CONTROL_C)
    terminal.expect("error: interrupted")


def test_an_interrupted_entry_can_be_examined_and_resumed():
    for workers in ("-j1", "-j3"):
        with Terminal(workers) as terminal:
            terminal.enter("(define done #f)")
            terminal.enter("(define (spin label) (if done label (spin label)))")
            interrupt(terminal, f"(list (future (spin 'child)) (begin {ANNOUNCE} (spin 'parent)))")
            terminal.expect("group 3 is stopped")
            terminal.enter(",tasks")
            terminal.expect("task 1 (main): stopped")
            terminal.expect("task 2 (future): stopped")
            terminal.enter("(set! done #t)")
            terminal.enter(",resume")
            terminal.expect("parent)")


def test_a_killed_group_fails_its_placeholders():
    with Terminal() as terminal:
        terminal.enter("(define f (future (let loop () (loop))))")
        terminal.enter(",groups")
        terminal.expect("group 1: 1 task, running")
        terminal.enter(",kill 1")
        terminal.enter("(guard (e ((cancelled? e) (* 6 7))) (touch f))")
        terminal.expect("$1 = 42")


def test_control_c_spares_the_futures_of_other_entries():
    with Terminal() as terminal:
        terminal.enter("(define p (make-placeholder))")
        terminal.enter("(define f (future (+ p 1)))")
        interrupt(terminal, f"(begin {ANNOUNCE} (sleep 1000))")
        terminal.enter("(begin (determine! p 41) (touch f))")
        terminal.expect("$1 = 42")


def test_control_c_ends_a_macro_that_loops():
    with Terminal() as terminal:
        terminal.enter(f"(define-macro (stuck) {ANNOUNCE} (let loop () (loop)))")
        interrupt(terminal, "(stuck)")
        terminal.expect("mult> ")
        terminal.type("(* 6 7)\r")
        assert "; interrupted" not in terminal.expect("$1 = 42")


def test_a_failure_in_the_background_is_reported():
    with Terminal("-j1") as terminal:
        terminal.enter("(define f (future (car (* 6 7))))")
        terminal.expect("expected a pair, got 42")
        terminal.expect("nothing touched it")


run_tests(globals())

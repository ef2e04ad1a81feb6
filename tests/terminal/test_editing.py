"""The REPL's line editor, and its life on a terminal."""

from pathlib import Path

from terminal import Terminal, run_tests

UP, BACKSPACE, CONTROL_C, CONTROL_D, CONTROL_E = "\x1b[A", "\x7f", "\x03", "\x04", "\x05"
CONTROL_Z = "\x1a"


def test_results_are_numbered_and_control_d_leaves():
    with Terminal() as terminal:
        terminal.enter("(+ 1 2)")
        terminal.expect("$1 = 3\n")
        terminal.enter('(display "no line end")')
        terminal.expect("\nno line end\n")
        terminal.enter('(list $1 (string-length "λé"))')
        terminal.expect("$2 = (3 2)\n")
        terminal.expect("mult> ")
        terminal.type(CONTROL_D)
        assert terminal.wait() == 0
        assert terminal.is_in_line_mode()


def test_continued_lines_are_indented():
    with Terminal() as terminal:
        terminal.enter("(define (f x)")
        terminal.expect("\n" + " " * 8)
        terminal.type("(list x\r")
        terminal.expect("\n" + " " * 14)
        terminal.type("x))\r")
        terminal.enter("(f 1)")
        terminal.expect("$1 = (1 1)")
    assert Path("mult/history").read_bytes().startswith(
        b"(define (f x)\r" + b" " * 8 + b"(list x\r" + b" " * 14 + b"x))\n")


def test_an_earlier_line_of_a_form_can_be_edited():
    with Terminal() as terminal:
        terminal.enter("(+ 1\r20)" + UP + CONTROL_E + BACKSPACE + "5")
        terminal.expect("$1 = 25")


def test_a_paste_waits_for_enter_and_keeps_its_tabs():
    with Terminal() as terminal:
        terminal.expect("mult> ")
        terminal.type('\x1b[200~(define s "a\tb")\n(string-length s)\n\x1b[201~' + "7\r")
        terminal.expect("$1 = 3\n$2 = 7\n")


def test_names_and_commands_are_completed():
    with Terminal() as terminal:
        terminal.enter("(define my-own-name 5)")
        terminal.enter("(exact-integer-s\t(* my-ow\t5))")
        terminal.expect("$1 = 5\n$2 = 0\n")
        terminal.enter(",apr\tmy-own")
        terminal.expect("\nmy-own-name\n")


def test_a_closing_parenthesis_shows_its_match():
    with Terminal() as terminal:
        terminal.expect("mult> ")
        terminal.type("(a b")
        terminal.expect("(a b")
        terminal.type(")")
        terminal.expect("\b\b\b")


def test_history_outlives_the_process():
    with Terminal() as terminal:
        terminal.enter("(* 6\r7)")
        terminal.expect("$1 = 42")
    with Terminal() as terminal:
        terminal.enter(UP)
        terminal.expect("$1 = 42")


def test_a_long_history_is_trimmed():
    Path("mult").mkdir()
    Path("mult/history").write_text("".join(f"{n}\n" for n in range(3000)))
    with Terminal() as terminal:
        terminal.enter(UP + UP)
        terminal.expect("$1 = 2998")
    assert Path("mult/history").read_text().startswith("2000\n")


def test_control_c_drops_an_unfinished_entry():
    with Terminal() as terminal:
        terminal.enter('(display "unwanted"')
        terminal.expect('"unwanted"\n')
        terminal.type(CONTROL_C)
        terminal.expect("interrupted")
        terminal.enter("(+ 1 1)")
        terminal.expect("$1 = 2")


def test_control_c_stops_a_loop():
    with Terminal() as terminal:
        terminal.enter('(begin (display (* 11 11)) (newline) (let loop () (loop)))')
        terminal.expect("121\n")
        terminal.type(CONTROL_C)
        terminal.expect("interrupted")
        terminal.enter("(+ 1 1)")
        terminal.expect("$1 = 2")


def test_futures_run_and_collect_while_the_prompt_waits():
    for workers in ("-j1", "-j2"):
        with Terminal(workers) as terminal:
            terminal.enter('(define (wait) (unless (file-exists? "go") (sleep 0.01) (wait)))')
            terminal.enter("(future (wait) (do ((i 0 (+ i 1))) ((= i 500)) (make-list 10000))"
                           " (display (* 12 12)) (newline))")
            terminal.expect("$1 = #<placeholder")
            terminal.expect("mult> ")
            Path("go").touch()
            terminal.expect("144")
        Path("go").unlink()


def test_a_future_that_exits_leaves_the_terminal_usable():
    with Terminal() as terminal:
        terminal.enter('(future (let wait () (sleep 0.01) (if (file-exists? "go") (exit 4) (wait))))')
        terminal.expect("mult> ")
        Path("go").touch()
        assert terminal.wait() == 4
        assert terminal.is_in_line_mode()


def test_control_z_hands_the_terminal_back_and_editing_goes_on():
    with Terminal("--norc", "--noediting", program="bash", PS1="shell> ", HISTFILE="") as terminal:
        terminal.expect("shell> ")
        terminal.type('"$MULT"\r')
        terminal.expect("mult> ")
        terminal.type("(+ 1 2")
        terminal.expect("(+ 1 2")
        terminal.type(CONTROL_Z)
        terminal.expect("shell> ")
        terminal.type("fg\r")
        terminal.expect("mult> (+ 1 2")
        assert not terminal.is_in_line_mode()
        terminal.type("0)\r")
        terminal.expect("$1 = 21")


def test_colour_can_be_refused():
    for environment, coloured in (({}, True), ({"NO_COLOR": "1"}, False)):
        with Terminal(**environment) as terminal:
            terminal.enter("(car 1)")
            terminal.expect("error: car")
            assert (b"\x1b[31m" in terminal.raw) == coloured


def test_a_dumb_terminal_gets_prompts_and_no_control_sequences():
    with Terminal(TERM="dumb") as terminal:
        terminal.enter("(+ 1\r2)")
        terminal.expect("$1 = 3\n")
        terminal.enter("(car 1)")
        terminal.expect("error: car")
        terminal.expect("mult> ")
        terminal.type(CONTROL_C)
        terminal.expect("interrupted")
        terminal.expect("mult> ")
        terminal.type(CONTROL_D)
        assert terminal.wait() == 0
        assert b"\x1b" not in terminal.raw


run_tests(globals())

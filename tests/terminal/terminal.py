"""Runs mult on a real pseudo-terminal."""

import fcntl
import os
import pty
import re
import select
import signal
import struct
import sys
import tempfile
import termios
import time
import traceback

PATIENCE = 60  # seconds; it matters only when a test fails
CONTROL_SEQUENCE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|\x1b[=>]|[\r\x07]")


class Terminal:
    def __init__(self, *arguments, program=None, **environment):
        self.raw, self.seen, self.status = b"", 0, None
        program = program or os.environ["MULT"]
        inherited = {name: text for name, text in os.environ.items() if name != "NO_COLOR"}
        self.pid, self.descriptor = pty.fork()
        if self.pid == 0:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            os.execvpe(program, [program, *arguments], {
                **inherited, "TERM": "xterm", "INPUTRC": os.devnull, "LC_ALL": "C.UTF-8",
                "XDG_STATE_HOME": os.getcwd(), **environment})

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self.status is None:
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)
        os.close(self.descriptor)

    @property
    def text(self):
        return CONTROL_SEQUENCE.sub("", self.raw.decode(errors="replace"))

    def read_more(self, deadline):
        if not select.select([self.descriptor], [], [], max(0, deadline - time.monotonic()))[0]:
            return False
        try:
            more = os.read(self.descriptor, 65536)
        except OSError:
            return False
        self.raw += more
        return bool(more)

    def expect(self, wanted):
        """Waits for some text, and returns all that is new up to its end."""
        deadline = time.monotonic() + PATIENCE
        while (at := self.text.find(wanted, self.seen)) < 0:
            assert self.read_more(deadline), f"wanted {wanted!r} in {self.text[self.seen:]!r}"
        start, self.seen = self.seen, at + len(wanted)
        return self.text[start:self.seen]

    def type(self, keys):
        os.write(self.descriptor, keys.encode())

    def enter(self, keys):
        """Types an entry at the next prompt."""
        self.expect("mult> ")
        self.type(keys + "\r")

    def wait(self):
        deadline = time.monotonic() + PATIENCE
        while self.read_more(deadline):
            pass
        assert time.monotonic() < deadline, f"still running after {self.text[self.seen:]!r}"
        self.status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self.status

    def is_in_line_mode(self):
        return bool(termios.tcgetattr(self.descriptor)[3] & termios.ICANON)


def run_tests(names):
    """Runs each function named test_*, in an empty folder, and exits."""
    tests = [test for name, test in names.items() if name.startswith("test_")]
    failed = 0
    for test in tests:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            try:
                test()
            except AssertionError:
                failed += 1
                print(f"FAIL {test.__name__}: {traceback.format_exc(limit=-2)}")
    print(f"{len(tests) - failed} passed, {failed} failed")
    sys.exit(failed != 0)

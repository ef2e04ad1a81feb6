"""Usage: page_examples.py PAGE... Runs the Scheme examples of Markdown pages, and prints each fault.

A block marked `scheme` is a whole source file. It must succeed, and print the lines that its `;=>`
comments give, of which there must be some. A block that starts with the REPL's prompt is typed into
the REPL, which must answer as shown; there `...` stands for any lines.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/terminal"))
from terminal import Terminal  # noqa: E402

PROMPT = "mult> "
BLOCK = re.compile(r"^( *)(```+|~~~+)(.*)\n((?:.*\n)*?)\1\2$", re.MULTILINE)


def check_source(text):
    wanted = re.findall(r";=> ?(.*)", text)
    assert wanted, "it has no ;=> comment"
    Path("example.mt").write_text(text, "utf-8")
    for workers in ("-j1", "-j2"):
        run = subprocess.run([os.environ["MULT"], workers, "-I", ROOT, "example.mt"],
                             stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8",
                             env={**os.environ, "MULT_INTERNAL": "1"})  # for (tests check)
        assert run.returncode == 0 and not run.stderr, f"status {run.returncode}: {run.stderr}"
        assert run.stdout.splitlines() == wanted, f"wanted {wanted}, got {run.stdout.splitlines()}"


def check_session(text):
    with Terminal(TERM="dumb") as terminal:
        terminal.expect(PROMPT)
        for exchange in text.split(PROMPT)[1:]:
            entry, wanted = re.fullmatch(r"(.*\n(?: .*\n)*)((?:.*\n)*)", exchange).groups()
            terminal.type(entry)
            terminal.expect(entry)  # the echo
            got = terminal.expect(PROMPT).removesuffix(PROMPT)
            pattern = "(?:.*\n)*".join(map(re.escape, wanted.split("...\n")))
            assert re.fullmatch(pattern, got), f"wanted {wanted!r}, got {got!r}"


def check_block(language, text):
    """Returns whether the block was run."""
    if text.startswith(PROMPT):
        check_session(text)
    elif language.lower() == "scheme":
        check_source(text)
    else:
        assert not re.match(r"\s*[(;]", text) and ";=>" not in text, "it is not marked as scheme"
        return False
    return True


def main():
    passed = failed = 0
    for page in [Path(name).resolve() for name in sys.argv[1:]]:
        text = page.read_text("utf-8")
        for block in BLOCK.finditer(text):
            with tempfile.TemporaryDirectory() as folder:
                os.chdir(folder)
                try:
                    passed += check_block(block[3].strip(), block[4])
                except AssertionError as fault:
                    failed += 1
                    line = text.count("\n", 0, block.start()) + 1
                    print(f"{page.name}:{line}: {fault}")
    print(f"{passed} passed, {failed} failed")
    sys.exit(failed != 0 or passed == 0)


main()

"""Compiles an R7RS program for Mult, Chez Scheme or Guile, and times whole processes.

Each `for_*` function compiles into a scratch folder and returns the command that runs the result.
The peers run programs with their futures erased.
"""

import math
import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import Optional

BENCH = Path(__file__).resolve().parent
MULT = os.environ.get("MULT", str(BENCH.parent / "build/mult"))
CHEZ = shutil.which("chezscheme") or shutil.which("chez")
GUILE = shutil.which("guile-3.0") or shutil.which("guile")
RACKET = shutil.which("racket")

Command = list[str]


def erase_futures(text: str) -> str:
    return re.sub(r"\((future|touch)\s", "(begin ", text.replace("(mult futures)", ""))


def save(text: str, scratch: Path) -> str:
    path = scratch / f"program-{len(list(scratch.iterdir()))}"
    path.write_text(text, "utf-8")
    return str(path)


def for_mult(text: str, scratch: Path, *flags: str) -> Command:
    source = save(text, scratch)
    subprocess.run([MULT, "compile", source], check=True)
    return [MULT, *flags, f"{source}.mtc"]


def for_chez(text: str, scratch: Path) -> Command:
    """Safe code, at optimize-level 2. The import form must be on one line."""
    body = re.sub(r"^\(import .*", "", erase_futures(text), count=1, flags=re.MULTILINE)
    source = save((BENCH / "chez-prelude.ss").read_text() + body, scratch)
    subprocess.run([str(CHEZ), "-q", "--optimize-level", "2"], check=True, text=True,
                   input=f'(compile-program "{source}" "{source}.so")', stdout=subprocess.DEVNULL)
    return [str(CHEZ), "--program", f"{source}.so"]


def for_guile(text: str, scratch: Path) -> Command:
    source = save(erase_futures(text), scratch)
    build = f'(compile-file "{source}" #:output-file "{source}.go" #:optimization-level 3)'
    subprocess.run([str(GUILE), "--r7rs", "-c", f"(use-modules (system base compile)) {build}"],
                   check=True, stderr=subprocess.DEVNULL)
    return [str(GUILE), "--r7rs", "-c", f'(load-compiled "{source}.go")']


def time_once(command: Command, output: str) -> Optional[float]:
    """The seconds that a command takes, or None if it fails or does not print `output`."""
    start = time.perf_counter()
    run = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    return seconds if run.returncode == 0 and run.stdout == output else None


def time_all(commands: dict[str, Command], output: str, runs: int) -> dict[str, float]:
    """The least time of each command, or NaN if a run went wrong. They take turns."""
    times: dict[str, list[Optional[float]]] = {name: [] for name in commands}
    for _ in range(runs):
        for name, command in commands.items():
            times[name].append(time_once(command, output))
    return {name: math.nan if None in found else min(filter(None, found))
            for name, found in times.items()}

"""Makes damaged copies of a .mtc file, for compile.bats. The layout is in compiler/container.h."""

import argparse
import random
import subprocess
import sys
from pathlib import Path


def seal(data):
    checksum = 0xCBF29CE484222325
    for byte in data[:24] + data[32:]:
        checksum = (checksum ^ byte) * 0x100000001B3 % 2**64
    data[24:32] = checksum.to_bytes(8, "little")


def code_start(data):
    at = 48
    for _ in range(3 * int.from_bytes(data[40:48], "little")):
        at += 8 + int.from_bytes(data[at:at + 8], "little")
    return at


def listing(path):
    return subprocess.run(["mult", "disasm", path], capture_output=True).stdout


def try_each(original, output, options):
    """Changes bytes of the code, one at a time. The command may accept or refuse each copy."""
    generator = random.Random(options.seed)
    places = range(code_start(original), len(original))
    whole = listing(output)
    refused = 0
    for place in generator.sample(places, min(len(places), options.count)):
        data = bytearray(original)
        data[place] ^= generator.choice([1, 2, 4, 8, 0x40, 0x80, 0xFF])
        seal(data)
        output.write_bytes(data)
        if options.same_listing and listing(output) not in (whole, b""):
            continue
        run = subprocess.run([*options.try_each, output], capture_output=True)
        if run.returncode != 0 and (run.returncode != 1 or b"error: " not in run.stderr):
            sys.exit(f"byte {place} as {data[place]}: status {run.returncode}, {run.stderr}")
        refused += run.returncode
    if not refused:
        sys.exit("no damage was noticed")


parser = argparse.ArgumentParser()
parser.add_argument("input", type=Path)
parser.add_argument("output", type=Path)
parser.add_argument("--flip", type=int, action="append", default=[])
parser.add_argument("--seal", action="store_true", help="correct the checksum")
parser.add_argument("--try-each", nargs="+", metavar="COMMAND")
parser.add_argument("--same-listing", action="store_true",
                    help="skip the copies whose instructions differ, which may do anything")
parser.add_argument("--count", type=int, default=300)
parser.add_argument("--seed", type=int, default=1)
options = parser.parse_args()

contents = bytearray(options.input.read_bytes())
for flipped in options.flip:
    contents[flipped] ^= 1
if options.seal:
    seal(contents)
options.output.write_bytes(contents)
if options.try_each:
    try_each(contents, options.output, options)

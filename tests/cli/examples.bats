# Each example gives its known result, and the same one on any number of workers.
load common

# Checks a PNG file's chunks and its zlib stream, and prints its size and how colourful it is.
describe_png() {
  python3 - "$1" <<'END'
import struct, sys, zlib
data = open(sys.argv[1], "rb").read()
assert data[:8] == b"\x89PNG\r\n\x1a\n"
chunks, at = {}, 8
while at < len(data):
    (length,) = struct.unpack_from(">I", data, at)
    body = data[at + 4:at + 8 + length]
    assert struct.unpack_from(">I", data, at + 8 + length)[0] == zlib.crc32(body)
    chunks[body[:4]] = body[4:]
    at += length + 12
width, height = struct.unpack_from(">II", chunks[b"IHDR"])
pixels = zlib.decompress(chunks[b"IDAT"])
assert len(pixels) == height * (1 + 3 * width)
print(width, height, "varied" if len(set(pixels)) > 100 else "flat")
END
}

draws() {
  run -0 mult -j1 "$ROOT/examples/$1" one.png 64
  run -0 mult -j4 --always-split "$ROOT/examples/$1" four.png 64
  same "$(describe_png one.png)" "$2"
  cmp one.png four.png
}

@test "queens" {
  same "$(mult "$ROOT/examples/queens.mt")" "10 queens: 724 solutions"
  same "$(mult -j4 "$ROOT/examples/queens.mt" 8)" "8 queens: 92 solutions"
  fails 1 "whole number" mult "$ROOT/examples/queens.mt" many
}

@test "mergesort" {
  run -0 mult "$ROOT/examples/mergesort.mt"
  same "${lines[0]}" "(apple cherry fig pear quince)"
  has "${lines[1]}" "200000 numbers from "
  has "${lines[1]}" ", in order"
}

@test "pipeline" {
  for workers in 1 4; do
    run -0 mult -j$workers "$ROOT/examples/pipeline.mt"
    same "${lines[0]}" "669 primes up to 5000, the last being 4999"
    same "${lines[1]}" '("EACH" "WORD" "FLOWS" "THROUGH")'
  done
}

@test "mandelbrot" { draws mandelbrot.mt "64 48 varied"; }

@test "raytracer" { draws raytracer.mt "64 36 varied"; }

@test "words" {
  mkdir -p 'some texts/deeper'
  printf 'The cat, the HAT.\r\nÉté the' >'some texts/a.txt'
  printf 'cat été\n' >'some texts/deeper/b.txt'
  : >'some texts/empty.txt'
  for workers in -j1 '-j4 --always-split'; do
    # shellcheck disable=SC2086 # two options
    run -0 mult $workers "$ROOT/examples/words.mt" 'some texts' 3
    same "$output" "$(printf '%8s %s\n' 3 the 2 cat 2 été)"
  done
  fails 1 "cannot list missing" mult "$ROOT/examples/words.mt" missing
  fails 2 "usage" mult "$ROOT/examples/words.mt"
}

@test "server, with 1000 connections at once" {
  for workers in -j1 -j2; do
    run -0 python3 "$ROOT/tests/cli/server_clients.py" 1000 "$MULT" $workers "$ROOT/examples/server.mt"
    same "$output" "1000 clients were answered"
  done
}

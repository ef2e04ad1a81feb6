# Loaded by each .bats file. A test runs in an empty folder of its own, with `mult` on the path.
# shellcheck disable=SC2154 # bats sets status, output and stderr

bats_require_minimum_version 1.5.0

: "${ROOT:=$(cd "$BATS_TEST_DIRNAME/../.." && pwd)}"
: "${BUILD:=$ROOT/build}"
: "${MULT:=$BUILD/mult}"
PATH=$BUILD:$PATH

setup() { cd "$BATS_TEST_TMPDIR" || return; }

# has TEXT PART: fails, showing both, unless PART is in TEXT.
has() {
  [[ $1 == *"$2"* ]] || { printf 'wanted: %s\nwithin: %s\n' "$2" "$1" && false; }
}

lacks() {
  [[ $1 != *"$2"* ]] || { printf 'unwanted: %s\nwithin: %s\n' "$2" "$1" && false; }
}

same() {
  [[ $1 == "$2" ]] || { printf 'wanted: %s\ngot:    %s\n' "$2" "$1" && false; }
}

# fails STATUS PART COMMAND...: the command exits with STATUS, and PART is on its standard error.
fails() {
  run --separate-stderr "${@:3}"
  has "$stderr" "$2" && same "$status" "$1"
}

is_sanitized() { grep -q '^SANITIZER_FLAGS = -' "$BUILD/Makefile"; }

# The thread sanitizer holds a signal back until its next hook, so samples land in the wrong place.
defers_signals() { grep -q '^SANITIZER_FLAGS = -fsanitize=thread' "$BUILD/Makefile"; }

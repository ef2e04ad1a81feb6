# shellcheck disable=SC2016 # Markdown's fences
# The pages of the manual.
load common

check_examples() { MULT=$MULT python3 -B "$ROOT/tests/cli/page_examples.py" "$@"; }

@test "every Scheme example of every page prints what it says" {
  check_examples "$ROOT"/*.md "$ROOT"/docs/*.md
}

@test "an example that is wrong, unchecked or unmarked is caught" {
  printf '%s\n' '```scheme' '(display 1) ;=> 2' '```' '```scheme' '(display 1)' '```' \
    '```' '(display 1)' '```' '```' 'mult> (+ 1 2)' '$1 = 4' '```' >page.md
  run -1 check_examples page.md
  same "${lines[4]}" "0 passed, 4 failed"
}

@test "the README links every page" {
  for page in "$ROOT"/docs/*.md; do
    has "$(cat "$ROOT/README.md")" "(docs/${page##*/})"
  done
}

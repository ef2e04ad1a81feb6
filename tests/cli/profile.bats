# --profile, --folded, --trace, and ,profile at the REPL.
load common

OBSERVED=$ROOT/tests/cli/observed

profile() { run -0 --separate-stderr mult --profile "$@"; }

# first_row HEADING: the first row with a figure under that heading of the profile.
first_row() { sed -n "/^$1\$/,/^\$/p" <<<"$stderr" | grep -m1 '[0-9]'; }

# within NUMBER LOW HIGH
within() {
  awk -v x="$1" -v low="$2" -v high="$3" 'BEGIN { exit !(x != "" && x >= low && x <= high) }' ||
    { printf 'wanted %s to %s, got "%s" in:\n%s\n' "$2" "$3" "$1" "$stderr" && false; }
}

parallelism() { sed -n 's/.*: parallelism //p' <<<"$stderr"; }

@test "a hot procedure that never polls is named, in both tiers" {
  ! defers_signals || skip "the thread sanitizer moves samples"
  for tier in --jit-at-once --no-jit; do
    profile "$tier" "$OBSERVED/hot.mt"
    has "$(first_row 'Time by procedure')" " hot in "
    within "$(first_row 'Time by procedure' | awk '{ print $1 + 0 }')" 50 100
    has "$(first_row 'Time by line')" " in hot: (y (quotient"
  done
}

@test "time in a primitive goes to it, and to the line that called it" {
  profile -e '(define (power n) (expt 7 n)) (define big (power (string->number "8000000")))'
  has "$(first_row 'Time by procedure')" "expt"
  has "$(first_row 'Time by line')" "in power: "
}

@test "a leak is told from garbage, by line and by type" {
  for flag in --jit-at-once --no-jit --heap-max=14M; do
    profile "$flag" --gc-verify "$OBSERVED/leak.mt"
    has "$(first_row 'Allocation by line')" "leak.mt:13 in churn: "
    has "$(first_row 'Live bytes by line')" "leak.mt:10 in remember!: "
    has "$(first_row 'Live bytes by type')" " receipt"
    # The program allocates 81.6 MB of vectors, and keeps 6.4 MB of receipts.
    within "$(first_row 'Allocation by line' | awk '$2 == "MB" { print $1 }')" 70 94
    within "$(first_row 'Live bytes by type' | awk '$3 == "MB" { print $2 }')" 3.5 9.5
  done
}

@test "a serial bottleneck is named, though most of the time is elsewhere" {
  for workers in 1 2 8; do
    profile -j "$workers" "$OBSERVED/phases.mt"
    has "$(first_row 'Time by line')" " in spread: "
    has "$(first_row 'Critical path by line')" "phases.mt:7 in bottleneck: "
    has "$(first_row 'Time by future')" "phases.mt:13 in spread-all: "
    within "$(parallelism)" 2 8
  done
}

# on_eight HEADING: the speed-up on eight workers in that row.
on_eight() { sed -n "s/^$1:.* \([0-9.]*\) on 8,.*/\1/p" <<<"$stderr"; }

@test "collections count against the predicted speed-up" {
  profile -j1 -e '(define (grow n) (if (= n 0) n (cons (future (grow (- n 1))) (grow (- n 1)))))
                  (define trees (list (grow 22) (grow 22)))'
  within "$(on_eight 'Predicted speed-up')" 1 "$(on_eight 'Without collecting' | awk '{ print $1 - 0.01 }')"
}

@test "futures that are touched one by one give no parallelism" {
  for workers in 1 2; do
    profile -j "$workers" "$OBSERVED/phases.mt" chained
    within "$(parallelism)" 1 1.3
  done
}

@test "a future that has ended is determined, touched or not" {
  profile -j1 -e '(define (spin n) (if (> n 0) (spin (- n 1)) (quote done)))
                  (define result (future (spin 30000000)))
                  (let wait () (unless (determined? result) (sleep 0.001) (wait)))
                  (display result)'
  same "$output" "done"
}

@test "sampling a stream makes tasks of few of its futures" {
  run -0 --separate-stderr mult -j1 --stats --folded=stacks -e '
    (define (numbers n) (if (= n 0) (list) (cons n (future (numbers (- n 1))))))
    (define (copy l) (if (null? l) l (cons (car l) (future (copy (cdr l))))))
    (do ((i 0 (+ i 1)) (l (numbers 2000) (copy l))) ((= i 1000) (display (length l))))'
  same "$output" 2000
  within "$(awk '$1 == "placeholders:" { print $2 }' <<<"$stderr")" 0 1000000
}

@test "a sleeper is woken while sampled futures keep the only worker busy" {
  profile -j1 -e '(define (fib n) (if (< n 2) n (+ (future (fib (- n 1))) (fib (- n 2)))))
                  (begin (future (begin (sleep 0.05) (display "woken") (exit))) (fib 70))'
  same "$output" woken
}

@test "folded stacks lead from the top level through the future's maker" {
  mult -j2 --folded=stacks "$OBSERVED/phases.mt"
  run -1 grep -vE '^[^;]+(;[^;]+)* [0-9]+$' stacks
  grep -E '^\(top level\);spread-all;.*spread [0-9]+$' stacks
}

@test "stacks sent to standard output follow the program's own" {
  mult --folded=/dev/stdout -e '(display "first line") (newline)' >both
  same "$(head -1 both)" "first line"
  grep '^(compiling) ' both
}

@test "the trace has a lane for each worker, whose events name futures and do not overlap" {
  mult -j2 --always-split --trace=trace.json "$OBSERVED/phases.mt"
  python3 - <<'END'
import json
events = json.load(open("trace.json"))["traceEvents"]
lanes = {e["tid"]: e["args"]["name"] for e in events if e["name"] == "thread_name"}
assert lanes == {1: "worker 0", 2: "worker 1"}, lanes
assert any(e["name"].startswith("future ") and e["name"].endswith("phases.mt:13") for e in events)
assert any(e["name"] == "split" for e in events)
for lane in lanes:
    spans = [e for e in events if e["ph"] == "X" and e["tid"] == lane]
    assert all(a["ts"] + a["dur"] < b["ts"] for a, b in zip(spans, spans[1:]))
END
}

@test ",profile prints the result and the profile, of code that was compiled before" {
  run -0 mult -j2 <<END
,load $OBSERVED/hot.mt
,profile (car 5)
,profile (list (future (drive 2000000)) 'first)
,profile (touch (future (begin (drive 2000000) 'second)))
END
  has "$output" "first)"
  has "$output" "second"
  stderr=${output##*Profile of}
  defers_signals || has "$(first_row 'Time by procedure')" " hot in "
}

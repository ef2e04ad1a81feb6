# Turns the option lines of `mult --help` into entries of the manual page.
/^  *-/!d
s/^  *//
s/-/\\-/g
s/^\(.*[^ ]\)   *\(.*\)$/.TP\
\\fB\1\\fR\
\2/

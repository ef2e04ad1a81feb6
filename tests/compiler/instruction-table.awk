# Prints the table of docs/bytecode.md from vm/instructions.def.
BEGIN {
  FS = "\""
  print "| instruction | operands | primitive | meaning |"
  print "|---|---|---|---|"
}

/^INSTRUCTION/ {
  name = $1
  gsub(/INSTRUCTION\(|[, ]/, "", name)
  printf "| `%s` | `%s` | %s | %s |\n", name, $2, (NF == 7 ? "`" $4 "`" : ""), $(NF - 1)
}

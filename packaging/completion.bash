# Bash completion for mult. The options come from `mult --help`.

_mult() {
  local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} choices
  COMPREPLY=()
  case $previous:$word in
  -I:* | --library-path:*)
    mapfile -t COMPREPLY < <(compgen -d -- "$word")
    ;;
  *:-*)
    choices=$("$1" --help | grep -o -e '--[a-z-]*' | sort -u)
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
    ;;
  *)
    ((COMP_CWORD > 1)) || choices='compile disasm'
    mapfile -t COMPREPLY < <(compgen -W "$choices" -f -- "$word")
    ;;
  esac
}

complete -o filenames -o default -F _mult mult

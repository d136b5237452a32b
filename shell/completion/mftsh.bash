# Completion of mftsh for bash. mftsh supplies the words; where it has none, files are offered.
_mftsh() {
  local line=${COMP_LINE:0:COMP_POINT} words
  # bash also splits words at ":" and "=", which device names hold.
  read -ra words <<<"$line"
  [[ $line == *[[:space:]] ]] && words+=('')
  local typed=${words[-1]}
  local kept=${typed%"$2"}
  mapfile -t COMPREPLY < <(mftsh completion -- "${words[@]:1}" 2>/dev/null)
  COMPREPLY=("${COMPREPLY[@]#"$kept"}")
}
complete -o default -F _mftsh mftsh

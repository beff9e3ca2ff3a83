# CoreDNS has no completion of its own, so this reads its flags from its help.
_coredns() {
	mapfile -t COMPREPLY < <(compgen -W "$("$1" -h 2>&1 | awk '$1 ~ /^-/ {print $1}')" -- "$2")
}
complete -o default -F _coredns coredns

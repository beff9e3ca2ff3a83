package rig

import (
	"slices"
	"strings"
)

// With returns the rig with more environment variables for its commands.
func (r *Rig) With(variables ...string) *Rig {
	with := *r
	with.Env = slices.Concat(r.Env, variables)
	return &with
}

// StartAgentOf runs a mirror's agent with the files that `dssctl init` has written.
func (r *Rig) StartAgentOf(label string, args ...string) *Process {
	r.Helper()
	dir := "agents/" + label
	lines := strings.Split(strings.TrimSpace(r.Read(dir+"/load-agent.env")), "\n")
	settings := slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(line, "#") })
	return r.With(settings...).Start("load-agent", append([]string{"--key-file", dir + "/load-agent.key"}, args...)...)
}

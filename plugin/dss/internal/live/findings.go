package live

import (
	"fmt"
	"maps"
	"slices"
)

// maxFindings is for each kind.
const maxFindings = 20

// Mention is a mirror's name in an option.
type Mention struct {
	Option, Text string
	Readings     []string
}

// Findings returns what is amiss with the hosts and the options that name them. It never changes.
func (t *Table) Findings() []string { return t.findings }

// reviewFindings logs those that are new.
func (t *Table) reviewFindings() {
	var found []string
	for _, kind := range [][]string{t.unmatchedMentions(), slices.Concat(slices.Collect(maps.Values(t.lookupFaults))...), t.routesWithoutAddress()} {
		kind = slices.Compact(slices.Sorted(slices.Values(kind)))
		found = append(found, kind[:min(len(kind), maxFindings)]...)
	}
	for _, text := range found {
		if !slices.Contains(t.findings, text) {
			t.observer.Log(true, text)
		}
	}
	t.findings = found
}

func (t *Table) unmatchedMentions() (found []string) {
	for _, m := range t.policy.Mentions {
		if !slices.ContainsFunc(m.Readings, func(host string) bool { return t.hosts.all[host] }) {
			found = append(found, fmt.Sprintf("%s names %s, and no DSS line has such a host", m.Option, m.Text))
		}
	}
	return found
}

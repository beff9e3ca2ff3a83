package live

import (
	"fmt"
	"slices"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
)

// Notices returns what the sender of a message that has been applied should know.
func (t *Table) Notices(m *Message) []string {
	var notices []string
	for _, c := range t.expand(m.Changes) {
		if c.Kind == facts.Drain && c.Drained && c.Host == "" {
			notices = append(notices, t.undrainedRest(c)...)
		}
		if c.isForHost() && !c.Drained {
			notices = append(notices, t.alsoUndrained(c)...)
		}
		if c.Kind == facts.Report && t.facts.Of(c.Address).IsDrainedInZone() {
			notices = append(notices, fmt.Sprintf("%s is drained in the whole zone, until `dssctl undrain --zone`", c.Address))
		}
		if c.Kind == facts.Report && c.Name != policy.EveryName {
			continue
		}
		for _, n := range t.namesOf(c) {
			switch {
			case c.Kind == facts.Report && !t.hasRoom(n, c.Address):
				notices = append(notices, noRoom(n, c.Address))
			case c.Kind == facts.Report:
			case c.Drained && n.roster.Has(c.Address) && !n.Answer().HasUp():
				notices = append(notices, n.Owner+" has no mirror up now, so dead or drained ones are answered")
			case !c.Drained && c.meetsFileDrain(n):
				notices = append(notices, fmt.Sprintf("the zone file still drains %s of %s", c.Address, n.Owner))
			}
		}
	}
	slices.Sort(notices)
	return slices.Compact(notices)
}

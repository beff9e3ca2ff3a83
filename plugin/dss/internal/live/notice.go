package live

import (
	"fmt"
	"slices"
)

// Notices returns what the sender of changes that have been applied should know.
func (t *Table) Notices(changes []Change) []string {
	var notices []string
	for _, c := range t.expand(changes) {
		if c.Kind == Drain && c.Flag && c.Host == "" {
			notices = append(notices, t.undrainedRest(c)...)
		}
		if c.isForHost() && !c.Flag {
			notices = append(notices, t.alsoUndrained(c)...)
		}
		if c.Kind == Report && t.addresses[c.Address][EveryName].wide(Drain).drains() {
			notices = append(notices, fmt.Sprintf("%s is drained in the whole zone, until `dssctl undrain --zone`", c.Address))
		}
		if c.Kind == Report && c.Name != EveryName {
			continue
		}
		for _, n := range t.namesOf(c) {
			switch {
			case c.Kind == Report && !t.hasRoom(n, c.Address):
				notices = append(notices, noRoom(n, c.Address))
			case c.Kind == Report:
			case c.Flag && n.roster.has(c.Address) && !n.Answer().HasUp():
				notices = append(notices, n.Owner+" has no mirror up now, so dead or drained ones are answered")
			case !c.Flag && c.meetsFileDrain(n):
				notices = append(notices, fmt.Sprintf("the zone file still drains %s of %s", c.Address, n.Owner))
			}
		}
	}
	slices.Sort(notices)
	return slices.Compact(notices)
}

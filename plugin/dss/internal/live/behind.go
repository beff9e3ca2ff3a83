package live

import (
	"net/netip"
	"time"
)

// A report for the whole zone speaks for all the names of its address. Building
// 100,000 answers anew takes longer than its agent waits, so in such a zone a new
// LOAD reaches the names in turn. A change of state reaches all at once.

// namesAtOnce is how many get a new LOAD in one report or tick.
const namesAtOnce = 2000

// canFallBehind reports whether an item changes at most the LOAD of too many names. The table must not have it yet.
func (t *Table) canFallBehind(item Item) bool {
	if item.Kind != Report || item.Name != EveryName || t.names == nil {
		return false
	}
	before := t.Entry(item.ID)
	isSameState := before.running() && item.running() && before.Down == item.Down
	if !isSameState || len(t.namesListing(item.Address)) <= namesAtOnce {
		return false
	}
	for _, h := range t.addresses[item.Address] {
		if h.latest(Report).Newer(before) {
			return false // that name's state may change
		}
	}
	return true
}

// fallBehind queues the names of an address, each at most once.
func (t *Table) fallBehind(address netip.Addr) {
	for _, n := range t.namesListing(address) {
		if !n.isBehind {
			n.isBehind = true
			t.behind = append(t.behind, n)
		}
	}
}

func (t *Table) catchUp(now time.Time) {
	count := min(len(t.behind), namesAtOnce)
	for _, n := range t.behind[:count] {
		n.isBehind = false
		t.rebuild(n, now)
	}
	t.behind = t.behind[count:]
}

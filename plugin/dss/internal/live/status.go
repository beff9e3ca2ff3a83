package live

import (
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

// HistoryLen is the number of past loads kept for each report.
const HistoryLen = 60

// Status is a record as an operator sees it.
type Status struct {
	Mirror
	LastReport time.Time // zero if there was none
	History    []uint8   // oldest first
	// RecentShare is of the steered answers for its family; nil if the name is not steered.
	RecentShare *float64
	Price       *fastest.Price // nil if it has none
}

// Status returns the status of each record of an answer.
func (t *Table) Status(a *Answer) []Status {
	owner := a.name.Owner
	status := make([]Status, len(a.Mirrors))
	shares := a.recentShares()
	for i, m := range a.Mirrors {
		status[i].Mirror = m
		if shares != nil {
			status[i].RecentShare = &shares[a.roster.slotOf[i]]
		}
		if m.price != nil {
			status[i].Price = new(m.price.Price())
		}
		if report := t.addresses[m.Address].report(owner, m.Service); report != nil {
			status[i].LastReport = time.Unix(0, report.Version)
			status[i].History = slices.Clone(t.addresses[m.Address].historyOf(owner, report))
		}
	}
	return status
}

// Sample adds the current load to the history of each report, and lets the counts of answers fade.
func (t *Table) Sample() {
	for c := range t.entries {
		if c.Kind == Report {
			c.history = append(c.history[max(0, len(c.history)-HistoryLen+1):], c.Load)
		}
	}
	for _, n := range t.names {
		n.roster.fadeAnswers()
	}
}

// FamilyStatus is what the rules have decided for one family of a name.
type FamilyStatus struct {
	Family       string // ipv4 or ipv6
	BestPriority int    // in the zone file
	InUse        int    // or NoPriority
	LastResort   bool   // rule 4 is in force
}

// Families yields the status of each family for which the name has a mirror or a pool.
func (a *Answer) Families() iter.Seq[FamilyStatus] {
	return func(yield func(FamilyStatus) bool) {
		best := a.bestPriorities()
		for i, label := range [2]string{ipv4: "ipv4", ipv6: "ipv6"} {
			f := &a.families[i]
			if best[i] != NoPriority && !yield(FamilyStatus{label, best[i], f.inUse, f.lastResort}) {
				return
			}
		}
	}
}

func (a *Answer) bestPriorities() [2]int {
	best := [2]int{NoPriority, NoPriority}
	take := func(address netip.Addr, priority uint8) {
		family := familyOfAddress(address)
		if best[family] == NoPriority || int(priority) < best[family] {
			best[family] = int(priority)
		}
	}
	for _, m := range a.roster.mirrors {
		if m.Default {
			take(m.Address, m.Priority)
		}
	}
	for _, pool := range a.name.Pools {
		take(pool.Prefix.Addr(), pool.Fields.Priority)
	}
	return best
}

// Members returns how many addresses are in the name's pools and have not left.
func (a *Answer) Members() (count int) {
	for slot := range a.roster.slots {
		if a.roster.isMember(slot) && !a.defaultOf(slot).Left {
			count++
		}
	}
	return count
}

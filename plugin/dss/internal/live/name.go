package live

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// name adds what only the table touches.
type name struct {
	*answer.Name
	mirrors           []zonefile.Mirror // the zone file's, and then those of its hosts elsewhere
	roster            *answer.Roster    // which its answer may not have yet
	upSince           time.Time         // since when it has had an address up; zero while it has none
	isStale, isQueued bool
}

// lists reports whether the zone file gives the name an address, or a host that has it.
func (n *name) lists(address netip.Addr) bool {
	return slices.ContainsFunc(n.mirrors, func(m zonefile.Mirror) bool { return m.Address == address })
}

// pools reports whether an address can be a member of the name's pools. One that
// the name lists is none.
func (n *name) pools(address netip.Addr) bool {
	return n.hasPoolFor(address) && !n.lists(address)
}

func (n *name) hasPoolFor(address netip.Addr) bool {
	return slices.ContainsFunc(n.Pools, func(p zonefile.Pool) bool { return p.Prefix.Contains(address) })
}

// recordsOf returns the records that an address has, or would have on joining.
// The name may be nil.
func (n *name) recordsOf(address netip.Addr) []record.DSS {
	if n == nil {
		return nil
	}
	var records []record.DSS
	for _, m := range n.mirrors {
		if m.Address == address {
			records = append(records, m.DSS)
		}
	}
	if records != nil {
		return records
	}
	for _, pool := range n.Pools {
		narrower := func(other zonefile.Pool) bool {
			return other.Fields.Service == pool.Fields.Service && other.Prefix.Bits() > pool.Prefix.Bits() && other.Prefix.Contains(address)
		}
		if pool.Prefix.Contains(address) && !slices.ContainsFunc(n.Pools, narrower) {
			d := pool.Fields
			d.Address = address
			records = append(records, d)
		}
	}
	return records
}

// setRoster takes members in order. The caller rebuilds the name.
func (t *Table) setRoster(n *name, members []netip.Addr) {
	records := slices.Clip(n.mirrors)
	for _, address := range members {
		records = answer.AppendRecords(records, n.recordsOf(address), "")
	}
	steering := answer.Steering{IsFastest: t.policy.Fastest, Routing: t.routing, Counters: t.counters}
	if !n.Signed {
		steering.Count = t.policy.Steered.Count(n.Owner)
	}
	steering.Traits = func(address netip.Addr) answer.Traits {
		m := t.Identify(address)
		return answer.Traits{
			IsGranted: t.policy.HasAgentFor(m), Place: t.placeOf(n, address), Tiers: t.tiersOf(address),
			Weight: t.policy.WeightOf(m), MaxShare: t.policy.MaxShareOf(n.Owner, m),
		}
	}
	n.roster = answer.NewRoster(n.Name, records, members, steering, n.roster)
	t.countedTTL = max(t.countedTTL, n.roster.CountedTTL())
}

// SetLocator says where mirrors are. It may be nil.
func (t *Table) SetLocator(locate fastest.Locator, now time.Time) {
	t.locate = locate
	t.findings.isCurrent = false
	for _, n := range t.names {
		for slot, s := range n.roster.Slots {
			if n.roster.Traits(slot).Place != t.placeOf(n, s.Address) {
				t.setRoster(n, n.roster.Members)
				t.rebuild(n, now)
				break
			}
		}
	}
}

func (t *Table) placeOf(n *name, address netip.Addr) fastest.Place {
	if t.locate == nil || !t.policy.Steered.Has(n.Owner) {
		return fastest.Place{}
	}
	if place, ok := t.givenPlace(address); ok {
		return place
	}
	return t.locate(address).Place
}

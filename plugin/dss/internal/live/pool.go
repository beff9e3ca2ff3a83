package live

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/protocol"
)

const (
	// forgetAfter is how long a member that has left is remembered.
	forgetAfter = time.Hour
	// recoveryTime lets all agents come back after an outage of ours, before
	// the first one's return makes us forget the others.
	recoveryTime = 2 * time.Minute
)

// isMember reports whether an address has joined a name and is not forgotten.
func (t *Table) isMember(n *Name, address netip.Addr) bool {
	return t.addresses[address][n.Owner].latest(Report) != nil && n.pools(address)
}

func (t *Table) membersOf(n *Name) []netip.Addr {
	if len(n.Pools) == 0 {
		return nil
	}
	var members []netip.Addr
	for address := range t.addresses {
		if t.isMember(n, address) {
			members = append(members, address)
		}
	}
	slices.SortFunc(members, netip.Addr.Compare)
	return members
}

// enrol puts an address on a name's roster if it has just joined.
func (t *Table) addMember(n *Name, address netip.Addr) {
	if !t.isMember(n, address) {
		return
	}
	i, isListed := slices.BinarySearchFunc(n.roster.members, address, netip.Addr.Compare)
	if !isListed {
		n.roster = t.rosterOf(n, slices.Insert(slices.Clone(n.roster.members), i, address))
	}
	// One that comes back may be another machine.
	if t.policy.CheckFor(n.Owner) != nil && !n.Answer().hasMember(address) && !t.hasLeft(n, address) {
		h := t.addresses[address][n.Owner]
		h.forgetChecks()
		h.isUnproven = true
	}
}

// hasMember is false of one that has left.
func (a *Answer) hasMember(address netip.Addr) bool {
	r := a.roster
	i, found := slices.BinarySearchFunc(r.members, address, netip.Addr.Compare)
	return found && !a.defaultOf(len(r.slots)-len(r.members)+i).Left
}

func (h *addressState) forgetChecks() {
	h.passed = nil
	h.checked = Undecided
	h.version = time.Time{}
	h.isUnproven = false
}

// doubtStoredMember is for a start. A member of the state file has passed, unless a failure is stored too.
func (t *Table) doubtStoredMember(name string, address netip.Addr) {
	if n, h := t.names[name], t.addresses[address][name]; n != nil && n.pools(address) && h.forAddress(Failure) != nil {
		h.isUnproven = true
	}
}

// hasLeft reports whether no agent stands behind a member any more.
func (t *Table) hasLeft(n *Name, address netip.Addr) bool {
	byName := t.addresses[address]
	for _, d := range n.recordsOf(address) {
		if byName.report(n.Owner, d.Service).running() {
			return false
		}
	}
	return true
}

// leftAt is for a member that has left.
func (t *Table) leftAt(n *Name, address netip.Addr) time.Time {
	last := t.addresses[address][n.Owner].latest(Report)
	return time.Unix(max(last.Ended, last.Version/int64(time.Second)), 0)
}

// hasRoom reports whether an address is a mirror of a name, or could join it.
// Those that have left make way.
func (t *Table) hasRoom(n *Name, address netip.Addr) bool {
	if n.lists(address) {
		return true
	}
	taken := len(n.recordsOf(address))
	mirrors := n.Answer().Mirrors
	for i := range mirrors {
		if !mirrors[i].Left && mirrors[i].Address != address {
			taken++
		}
	}
	return taken <= protocol.RecordsPerName
}

// departed returns the members that have left, the earliest first.
func (t *Table) departed(n *Name) []netip.Addr {
	left := slices.DeleteFunc(slices.Clone(n.roster.members), func(address netip.Addr) bool { return !t.hasLeft(n, address) })
	slices.SortStableFunc(left, func(a, b netip.Addr) int { return cmp.Compare(t.leftAt(n, a).Unix(), t.leftAt(n, b).Unix()) })
	return left
}

// trim forgets members early where they take the room of new ones.
func (t *Table) trim(n *Name) {
	excess := len(n.roster.mirrors) - protocol.RecordsPerName
	if excess <= 0 {
		return
	}
	left := t.departed(n)
	t.forget(n, left[:min(excess, len(left))])
}

// sweepPools forgets the members that left long ago, unless their silence may be our fault.
func (t *Table) sweepPools(now time.Time) {
	if t.cluster.self != "" && now.Sub(t.cluster.storeRead) > storeGap {
		return
	}
	for _, n := range t.pooled {
		if n.upSince.IsZero() || now.Sub(n.upSince) < recoveryTime {
			continue
		}
		due := slices.DeleteFunc(t.departed(n), func(address netip.Addr) bool { return now.Sub(t.leftAt(n, address)) < forgetAfter })
		if len(due) > 0 {
			t.forget(n, due)
			t.rebuild(n, now)
		}
	}
}

// dropBygoneMember is for a start after a long stop. The cluster may have
// forgotten a member meanwhile, and etcd has those that it has not.
func (t *Table) dropBygoneMember(name string, address netip.Addr, now time.Time) {
	if n := t.names[name]; !t.policy.Clustered || n == nil || !n.pools(address) {
		return
	}
	t.drop(name, address, func(c *leasedEntry) bool {
		return c.Kind == Report && now.Sub(time.Unix(0, c.Version)) > c.lease()+forgetAfter
	})
}

// forget makes addresses ready for other machines. The caller rebuilds the name.
func (t *Table) forget(n *Name, addresses []netip.Addr) {
	for _, address := range addresses {
		byName := t.addresses[address]
		if byName.hasOwnDrain(n.Owner) {
			t.undrainForgotten(n, address)
		}
		byName[n.Owner].forgetChecks()
		byName[n.Owner].price = nil
		t.drop(n.Owner, address, func(c *leasedEntry) bool { return c.Kind != Drain })
	}
	members := slices.DeleteFunc(slices.Clone(n.roster.members), func(address netip.Addr) bool { return !t.isMember(n, address) })
	n.roster = t.rosterOf(n, members)
}

// undrainForgotten writes an undrain, since a deletion is none. It is only just
// newer than the drain, so that it loses to one that we have not heard of yet.
func (t *Table) undrainForgotten(n *Name, address netip.Addr) {
	last := t.addresses[address][n.Owner].latest(Drain)
	undrain := &Entry{Version: last.Version + 1, Server: t.cluster.self, Scope: ScopeAddress}
	t.put(Item{WideID(n.Owner, address, Drain), undrain}, false)
	t.observer.Log(false, fmt.Sprintf("%s %s is forgotten, and its drain with it", n.Owner, address))
}

package live

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// Observer hears of what a table does.
type Observer interface {
	// EntryChanged is for the stores. Remote is set if another server made the change.
	EntryChanged(id ID, remote bool)
	// AnswerChanged says whether more than a LOAD has changed.
	AnswerChanged(urgent bool)
	// MembersChanged says that a mirror has joined or left a pool.
	MembersChanged()
	Log(warning bool, message string)
}

// Table is the live state of one zone. It is not safe for concurrent use, but
// [Name.Answer] is.
type Table struct {
	observer  Observer
	policy    Policy
	locate    fastest.Locator
	names     map[string]*Name       // nil until the first Load
	pooled    []*Name                // those with pools
	listed    map[netip.Addr][]*Name // see namesListing
	addresses map[netip.Addr]stateByName
	behind    []*Name                // they lack a new LOAD; see namesAtOnce
	due       map[*Name]time.Time    // when time alone changes their answer
	added     map[RecordID]time.Time // see noteAdded

	withHosts     []*Name // those whose lines name hosts
	hosts         hosts
	hostEntries   map[ID]*leasedEntry
	zoneAddresses map[netip.Addr]bool
	lookupFaults  map[string][]string // by host
	findings      findings
	routing       *routing
	routeTiers    map[netip.Addr][]uint8 // see tiersOf

	lookahead *lookahead // nil unless policy fastest has agents or a max_share

	cluster    cluster
	nextExpiry time.Time // no lease ends before this
	nextDue    time.Time // none of due is before this
	nextSweep  time.Time
	steppedAt  time.Time
	isReported bool      // a lease may be running
	silentAt   time.Time // when to look for agents that never reported
	silent     map[netip.Addr]bool
}

// NewTable returns a table without a zone.
func NewTable(observer Observer) *Table {
	return &Table{observer: observer, addresses: map[netip.Addr]stateByName{}, hostEntries: map[ID]*leasedEntry{}, lookupFaults: map[string][]string{}}
}

// Load takes a new zone or policy, and returns the zone's names by owner. What
// is held stays, unless the option that gave it is gone.
func (t *Table) Load(source []*zonefile.Name, signed bool, policy Policy, now time.Time) map[string]*Name {
	old := t.names
	t.policy = policy
	t.names = make(map[string]*Name, len(source))
	t.pooled = nil
	t.behind = nil
	t.due = map[*Name]time.Time{}
	t.withHosts = nil
	t.routing = newRouting(policy.Routes)
	for index, from := range source {
		n := &Name{Name: from, Index: index, Signed: signed, mirrors: from.Mirrors}
		t.names[n.Owner] = n
		if len(n.Pools) > 0 {
			t.pooled = append(t.pooled, n)
		}
		if hasHosts(from) {
			t.withHosts = append(t.withHosts, n)
		}
	}
	t.loadHosts()
	t.prepareLookahead()
	t.noteAdded(old, now)
	for address, byName := range t.addresses {
		for name := range byName {
			if old == nil {
				t.dropBygoneMember(name, address, now)
				t.doubtStoredMember(name, address)
			}
			t.settleScopes(name, address, now)
			t.dropObsolete(name, address)
		}
	}
	t.followHostDrains()
	for _, from := range source {
		t.start(t.names[from.Owner], old[from.Owner], now)
	}
	t.sweepAbsent(now)
	t.findings.isCurrent = false
	t.nextExpiry = now
	t.silentAt = now.Add(policy.Lease)
	return t.names
}

// start gives a name its first answer. The name that it replaces may be nil.
func (t *Table) start(n, old *Name, now time.Time) {
	// A drain outlasts the admin's key, and must still be quick to undo.
	drained := slices.ContainsFunc(n.Mirrors, func(m zonefile.Mirror) bool {
		return t.addresses[m.Address].drain(n.Owner, m.Service).drains()
	})
	n.Live = !n.Signed && (drained || t.mayChange(n.Name))
	n.prepare(t.policy.TTL)
	n.roster = t.rosterOf(n, t.membersOf(n))
	for _, s := range n.roster.slots {
		t.copyDrains(n, s.address)
	}
	if old == nil {
		n.publish(t.build(n, nil, now), now)
		return
	}
	n.upSince = old.upSince
	n.publish(t.build(n, old.Answer(), now), now)
	t.logChanges(old.Answer(), n.Answer())
}

// namesListing returns the names for which the zone file has an address. The
// index is made at its first use, which most zones never come to.
func (t *Table) namesListing(address netip.Addr) []*Name {
	if t.listed == nil {
		t.listed = map[netip.Addr][]*Name{}
		for _, n := range t.names {
			for _, m := range n.mirrors {
				if m.Default {
					t.listed[m.Address] = append(t.listed[m.Address], n)
				}
			}
		}
	}
	return t.listed[address]
}

// namesFor returns the names that list an address or have a pool for it: the
// one given, or all for [EveryName].
func (t *Table) namesFor(name string, address netip.Addr) []*Name {
	if name != EveryName {
		if n := t.names[name]; n != nil && (n.lists(address) || n.pools(address)) {
			return []*Name{n}
		}
		return nil
	}
	names := slices.Clone(t.namesListing(address))
	for _, n := range t.pooled {
		if n.pools(address) {
			names = append(names, n)
		}
	}
	return names
}

// has reports whether an address is a mirror of a name now, or of any for [EveryName].
func (t *Table) has(name string, address netip.Addr) bool {
	return slices.ContainsFunc(t.namesFor(name, address), func(n *Name) bool { return n.lists(address) || n.roster != nil && n.roster.has(address) })
}

// Has reports whether an address is a mirror of any name.
func (t *Table) Has(address netip.Addr) bool { return t.isPresent(EveryName, address) }

// Entry returns the entry with an ID, or nil.
func (t *Table) Entry(id ID) *Entry { return t.leasedEntry(id).entry() }

// Items returns all entries.
func (t *Table) Items() []Item {
	var items []Item
	for c := range t.entries {
		items = append(items, c.Item)
	}
	for _, c := range t.hostEntries {
		items = append(items, c.Item)
	}
	return items
}

// Merge takes the items that are newer than what is held, as one change for
// each name. Remote ones come from a store, the others from [Table.Plan].
func (t *Table) Merge(items []Item, remote bool, now time.Time) {
	changed := make([]ID, 0, len(items))
	for _, item := range items {
		if !t.takes(item) {
			continue
		}
		before := t.Entry(item.ID)
		canWait := t.canFallBehind(item)
		c := t.put(item, remote)
		if item.Kind == Report {
			t.startLease(c, !remote, now)
		}
		if !canWait {
			changed = append(changed, item.ID)
		} else if item.Load != before.Load {
			t.fallBehind(item.Address)
		}
	}
	t.refresh(changed, now)
}

func (t *Table) takes(item Item) bool {
	switch {
	case !item.Newer(t.Entry(item.ID)):
		return false
	case t.names == nil: // the first Load sorts it out
		return true
	case item.Kind == Report:
		return t.HasAgentFor(item.Address)
	}
	return item.Kind.Shared() // our own findings are fresher than a file's
}

// refresh brings the answers in line with entries that have changed.
func (t *Table) refresh(changed []ID, now time.Time) {
	if t.names == nil {
		return
	}
	for _, id := range changed {
		t.settleScopes(id.Name, id.Address, now)
	}
	if slices.ContainsFunc(changed, func(id ID) bool { return id.Kind == Drain }) {
		changed = append(changed, t.followHostDrains()...)
	}
	var stale []*Name
	for _, id := range changed {
		for _, n := range t.namesFor(id.Name, id.Address) {
			t.addMember(n, id.Address)
			t.copyDrains(n, id.Address)
			if !n.stale {
				n.stale = true
				stale = append(stale, n)
			}
		}
	}
	for _, n := range stale {
		n.stale = false
		t.trim(n)
		t.rebuild(n, now)
	}
}

func (t *Table) rebuild(n *Name, now time.Time) {
	before := n.Answer()
	after := t.build(n, before, now)
	n.publish(after, now)
	t.logChanges(before, after)
	if changed, urgent := after.differs(before); changed {
		t.observer.AnswerChanged(urgent)
	}
	if !after.hasSameMembers(before) {
		t.observer.MembersChanged()
	}
}

package live

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// Observer hears of what a table does.
type Observer interface {
	// EntryChanged is for the stores. Remote is set if another server made the change.
	EntryChanged(id ID, remote bool)
	// AnswerChanged says whether more than a LOAD has changed.
	AnswerChanged(urgent bool)
	Log(warning bool, message string)
}

// Table is the live state of one zone. It is not safe for concurrent use, but
// [Name.Answer] is.
type Table struct {
	observer Observer
	policy   Policy
	names    map[string]*Name
	held     map[RecordID]*held

	cluster    cluster
	nextExpiry time.Time // no lease ends before this
	silentAt   time.Time // when to look for agents that never reported
	silent     map[netip.Addr]bool
}

// held is what is known of a record besides its line in the zone file.
type held struct {
	entries      [2]*Entry // by Kind
	leaseStart   time.Time
	directUntil  time.Time // the end of the last lease that this server granted
	checkFailure string
	history      []uint8
}

// NewTable returns a table without a zone.
func NewTable(observer Observer) *Table {
	return &Table{observer: observer, held: map[RecordID]*held{}}
}

// Load takes a new zone or policy, and returns the zone's names by owner. What
// is held for a record stays while the record does, and a report while some key
// has a grant for it.
func (t *Table) Load(source []*zonefile.Name, signed bool, policy Policy, now time.Time) map[string]*Name {
	oldNames, oldHeld := t.names, t.held
	t.policy, t.names, t.held = policy, make(map[string]*Name, len(source)), map[RecordID]*held{}
	for index, from := range source {
		n := &Name{Name: from, Index: index, Signed: signed, Live: policy.covers(from)}
		for i := range from.Mirrors {
			if h := oldHeld[n.id(i)]; h != nil {
				t.carry(n, i, h)
				delete(oldHeld, n.id(i))
			}
		}
		n.prepare(policy.TTL)
		n.answer.Store(n.build(&t.policy))
		if old := oldNames[n.Owner]; old != nil {
			t.logChanges(n, old.Answer(), n.Answer())
		}
		t.names[n.Owner] = n
	}
	for id, h := range oldHeld {
		t.drop(ID{id, Report}, h)
		t.drop(ID{id, Drain}, h)
	}
	t.nextExpiry, t.silentAt = now, now.Add(policy.Lease)
	return t.names
}

func (t *Table) carry(n *Name, i int, h *held) {
	id := n.id(i)
	if !t.policy.hasAgentFor(id.Address) {
		t.drop(ID{id, Report}, h)
	}
	if t.policy.CheckFor(n.Owner) == nil {
		h.checkFailure = ""
	}
	// A drain outlasts the admin's key, and must still be quick to undo.
	n.Live = n.Live || h.drained()
	t.held[id] = h
	n.hold(i, h)
}

func (t *Table) drop(id ID, h *held) {
	if h.entries[id.Kind] != nil {
		h.entries[id.Kind] = nil
		t.observer.EntryChanged(id, false)
	}
}

func (h *held) drained() bool { return h.entries[Drain] != nil && h.entries[Drain].Drained }

// find returns the name of a record and its index there, or nil.
func (t *Table) find(id RecordID) (*Name, int) {
	if n := t.names[id.Name]; n != nil {
		if i := n.Find(id.Address, id.Service); i >= 0 {
			return n, i
		}
	}
	return nil, 0
}

// hold returns what is held for a record, or nil if the zone does not have it.
// Before the first Load, any record may turn out to be in the zone.
func (t *Table) hold(id RecordID) *held {
	if h := t.held[id]; h != nil {
		return h
	}
	n, i := t.find(id)
	if n == nil && t.names != nil {
		return nil
	}
	h := new(held)
	if t.held[id] = h; n != nil {
		n.hold(i, h)
	}
	return h
}

// Entry returns the entry with an ID, or nil.
func (t *Table) Entry(id ID) *Entry {
	if h := t.held[id.RecordID]; h != nil {
		return h.entries[id.Kind]
	}
	return nil
}

// Items returns all entries.
func (t *Table) Items() []Item {
	var items []Item
	for id, h := range t.held {
		for kind, entry := range h.entries {
			if entry != nil {
				items = append(items, Item{ID{id, Kind(kind)}, entry})
			}
		}
	}
	return items
}

// Merge takes the items that are newer than what is held, as one change for
// each name. Remote ones come from a store, the others from [Table.Plan].
func (t *Table) Merge(items []Item, remote bool, now time.Time) {
	changed := make([]string, 0, len(items))
	for _, item := range items {
		ungranted := item.Kind == Report && t.names != nil && !t.policy.hasAgentFor(item.Address)
		if ungranted || !item.Newer(t.Entry(item.ID)) {
			continue
		}
		h := t.hold(item.RecordID)
		if h == nil {
			continue
		}
		if h.entries[item.Kind] = item.Entry; item.Kind == Report {
			t.startLease(h, !remote, now)
		}
		t.observer.EntryChanged(item.ID, remote)
		changed = append(changed, item.Name)
	}
	t.rebuild(changed)
}

// SetCheck takes a check's verdict: why the record is down, or "" if it is up.
func (t *Table) SetCheck(id RecordID, failure string) {
	if failure == "" && t.held[id] == nil || t.policy.CheckFor(id.Name) == nil {
		return
	}
	if h := t.hold(id); h != nil && h.checkFailure != failure {
		h.checkFailure = failure
		t.rebuild([]string{id.Name})
	}
}

func (t *Table) rebuild(owners []string) {
	done := map[string]bool{}
	for _, owner := range owners {
		n := t.names[owner]
		if n == nil || done[owner] {
			continue
		}
		done[owner] = true
		before, after := n.Answer(), n.build(&t.policy)
		n.answer.Store(after)
		t.logChanges(n, before, after)
		if changed, urgent := after.differs(before); changed {
			t.observer.AnswerChanged(urgent)
		}
	}
}

func (t *Table) logChanges(n *Name, before, after *Answer) {
	for i := range after.Mirrors {
		m := &after.Mirrors[i]
		if was := before.mirrorLike(m, i); was != nil && was.State() != m.State() {
			t.observer.Log(m.State() == StateDown, fmt.Sprintf("%s %s %s is %s: %s", n.Owner, m.Address, m.Service, m.State(), m.Reason))
		}
	}
	for i, family := range []string{"IPv4", "IPv6"} {
		switch was, is := before.families[i].guarded, after.families[i].guarded; {
		case is && !was:
			t.observer.Log(true, fmt.Sprintf("%s: under %d%% of the %s mirrors would be left (min_up), so expired leases and checks are ignored",
				n.Owner, t.policy.MinUp, family))
		case was && !is:
			t.observer.Log(false, fmt.Sprintf("%s: expired leases and checks of the %s mirrors count again", n.Owner, family))
		}
	}
}

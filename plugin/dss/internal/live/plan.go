package live

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/miekg/dns"
)

// Lease returns the lease to grant for the one asked for, which may be 0.
func (t *Table) Lease(asked time.Duration) time.Duration {
	if asked == 0 {
		asked = t.policy.Lease
	}
	return min(max(asked, MinLease), MaxLease).Truncate(time.Second)
}

// idsFor returns the entries that a change makes, the widest first.
func (t *Table) idsFor(c Change) []ID {
	if c.isForHost() {
		return []ID{hostDrainID(c.Name, c.Host)}
	}
	var ids []ID
	names := t.namesOf(c)
	hasWideEntry := c.Whole && (c.Kind == Drain || c.Name == EveryName && len(t.namesListing(c.Address)) > 0)
	if hasWideEntry {
		ids = append(ids, WideID(c.Name, c.Address, c.Kind))
	}
	for _, n := range names {
		if !t.needsRecordEntries(c, n) {
			continue
		}
		for _, d := range n.recordsOf(c.Address) {
			if c.reaches(d) {
				ids = append(ids, ID{RecordID: RecordID{n.Owner, c.Address, d.Service}, Kind: c.Kind})
			}
		}
	}
	return ids
}

func (t *Table) needsRecordEntries(c Change, n *Name) bool {
	switch {
	case c.Kind == Drain && c.Whole: // copies, for servers of format 1
		return t.policy.Clustered && n.lists(c.Address)
	case c.Kind == Drain:
		return n.roster.has(c.Address)
	case c.Whole && c.Name == EveryName && n.lists(c.Address): // one entry, however many names
		return false
	}
	return t.hasRoom(n, c.Address)
}

// RelatedIDs returns the IDs of the entries that decide how drains are planned.
func (t *Table) RelatedIDs(changes []Change) []ID {
	var ids []ID
	for _, c := range t.expand(changes) {
		if !c.isForHost() {
			ids = append(ids, WideID(EveryName, c.Address, Drain), WideID(c.Name, c.Address, Drain))
		}
		ids = append(ids, t.idsFor(c)...)
	}
	return ids
}

// overlapping returns the entries that speak for any record that a change is for.
func (t *Table) overlapping(c Change) []*leasedEntry {
	var entries []*leasedEntry
	if own := t.hostEntries[hostDrainID(c.Name, c.Host)]; own != nil && c.isForHost() {
		return append(entries, own)
	}
	byName := t.addresses[c.Address]
	collect := func(h *addressState) {
		for _, other := range h.all() {
			sharesRecord := c.Whole || other.Scope == ScopeAddress || other.Service == c.Service
			if other.Kind == c.Kind && sharesRecord {
				entries = append(entries, other)
			}
		}
	}
	if c.Name != EveryName {
		collect(byName[c.Name])
		collect(byName[EveryName])
		return entries
	}
	for _, h := range byName {
		collect(h)
	}
	return entries
}

// IsRepeat reports whether this very message has been applied.
func (t *Table) IsRepeat(by Signature, changes []Change) bool {
	applied := func(c *leasedEntry) bool {
		last := c.stamp(by.Key)
		return last.Time == by.Time && slices.Contains(last.MACs, by.MAC)
	}
	return slices.ContainsFunc(changes, func(c Change) bool { return slices.ContainsFunc(t.overlapping(c), applied) })
}

// Plan returns the entries that a message makes in this view, or a [Refusal]. It
// passes over what another view has admitted and this one lacks. It changes
// nothing; see [Table.Merge].
func (t *Table) Plan(keys Keys, by Signature, changes []Change, lease time.Duration, now time.Time) ([]Item, error) {
	var items []Item
	planned := map[ID]int{}
	for _, c := range t.expand(changes) {
		if c.Kind == Report && !t.mayReport(keys, by.Key, c) {
			continue
		}
		version, err := t.nextVersion(c, by, now)
		if err != nil {
			return nil, err
		}
		for _, id := range t.idsFor(c) {
			entry := c.entry(id, lease)
			entry.Version = version
			entry.Server = t.cluster.self
			entry.Signed = t.Entry(id).stampsAfter(by, now)
			// etcd refuses a transaction that has one key twice.
			if i, again := planned[id]; again {
				items[i].Entry = entry
				continue
			}
			planned[id] = len(items)
			items = append(items, Item{id, entry})
		}
	}
	return items, nil
}

// nextVersion returns a version above all that a change replaces, if it may replace them.
func (t *Table) nextVersion(c Change, by Signature, now time.Time) (int64, error) {
	version := now.UnixNano()
	for _, other := range t.overlapping(c) {
		if by.Time < other.stamp(by.Key).Time {
			return 0, Refuse(dns.RcodeBadTime, fmt.Sprintf(
				"key %s signed a later message for %s; this one is replayed or late, or the sender's clock went back", by.Key, cmp.Or(c.Host, c.Address.String())))
		}
		version = max(version, other.Version+1)
	}
	if c.Kind == Drain && !c.Flag && !c.isImplied {
		if err := t.checkUndrain(c); err != nil {
			return 0, err
		}
	}
	undrainsPart := c.Kind == Drain && !c.Flag && (c.Name != EveryName || !c.Whole)
	if undrainsPart && t.addresses[c.Address][EveryName].wide(Drain).drains() {
		return 0, Refuse(dns.RcodeRefused, fmt.Sprintf("%s is drained in the whole zone; undo that with `dssctl undrain --zone`", c.Address))
	}
	return version, nil
}

func (c Change) entry(id ID, lease time.Duration) *Entry {
	entry := &Entry{Scope: ScopeService}
	if c.Whole {
		entry.Scope = ScopeAddress
	}
	if c.Kind == Report {
		entry.Load = c.Load
		entry.Down = c.Flag
		entry.Lease = uint32(lease / time.Second)
		return entry
	}
	entry.Drained = c.Flag
	entry.Reason = c.Reason
	if c.isForHost() {
		entry.Scope = ScopeHost
	} else {
		entry.ForHost = c.Host
	}
	if c.Whole && !id.Wide {
		entry.Scope = ScopeCopy
	}
	return entry
}

package live

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Format 1 has entries only for records, and no scopes. They come from an old
// state file, and from old servers on the same etcd.

// pushTime is how long an edit may take to reach all servers.
const pushTime = time.Hour

// noteAdded remembers the records that an edit gives to the addresses of a
// name. An old server that lacks one yet cannot have named it.
func (t *Table) noteAdded(old map[string]*Name, now time.Time) {
	added := map[RecordID]time.Time{}
	for owner, n := range t.names {
		before := old[owner]
		if before == nil || !t.policy.Clustered {
			continue
		}
		for _, m := range n.Mirrors {
			id := RecordID{owner, m.Address, m.Service}
			if before.Find(m.Address, m.Service) < 0 && before.lists(m.Address) {
				added[id] = now
			} else if at := t.added[id]; now.Sub(at) < pushTime {
				added[id] = at
			}
		}
	}
	t.added = added
}

// settleScopes gives an address's entries of format 1 their scope. That is done
// once, so that no later edit changes what they meant.
func (t *Table) settleScopes(name string, address netip.Addr, now time.Time) {
	h := t.addresses[address][name]
	for _, c := range h.all() {
		if c.Scope != ScopeUnknown || c.Wide {
			continue
		}
		scope := ScopeService
		established := slices.DeleteFunc(t.names[name].recordsOf(address), func(d record.DSS) bool {
			return now.Sub(t.added[RecordID{name, address, d.Service}]) < pushTime
		})
		if h.namedAll(c, established) {
			scope = ScopeAddress
		}
		if scope == ScopeAddress && c.Kind == Drain {
			if id := WideID(name, address, Drain); c.Newer(t.Entry(id)) {
				t.put(Item{id, c.withScope(ScopeAddress)}, false)
			}
			scope = ScopeCopy
		}
		t.put(Item{c.ID, c.withScope(scope)}, true)
	}
}

// namedAll reports whether an entry's message named every record of the address.
// If none of them has an entry, the zone has been edited since, and we take it so.
func (h *addressState) namedAll(c *leasedEntry, records []record.DSS) bool {
	hasEntry := func(d record.DSS) bool {
		own := h.own(c.Kind, d.Service)
		return own != nil && own.Scope != ScopeCopy
	}
	missedMessage := func(d record.DSS) bool { return !h.own(c.Kind, d.Service).sharesMessage(c.Entry) }
	return !slices.ContainsFunc(records, hasEntry) || !slices.ContainsFunc(records, missedMessage)
}

// sharesMessage reports whether one message made both entries. The first may be nil.
func (e *Entry) sharesMessage(other *Entry) bool {
	if e == nil {
		return false
	}
	// Versions differ where one had to rise above a clock that was ahead.
	return e.Version == other.Version || e.lastMAC() != "" && e.lastMAC() == other.lastMAC()
}

func (e *Entry) lastMAC() string {
	if len(e.Signed) == 0 || len(e.Signed[0].MACs) == 0 {
		return ""
	}
	return e.Signed[0].MACs[0]
}

// copyDrains gives each record of an address the entry that tells a server of
// format 1 whether it is drained.
func (t *Table) copyDrains(n *Name, address netip.Addr) {
	byName := t.addresses[address]
	if !t.policy.Clustered || byName == nil {
		return
	}
	for _, m := range n.mirrors {
		if m.Address != address {
			continue
		}
		own := byName[n.Owner].own(Drain, m.Service)
		inForce := byName.drain(n.Owner, m.Service)
		if inForce == nil || own.drains() == inForce.Drained {
			continue
		}
		duplicate := inForce.withScope(ScopeCopy)
		duplicate.Version = max(duplicate.Version, own.version()+1)
		t.put(Item{ID{RecordID: RecordID{n.Owner, address, m.Service}, Kind: Drain}, duplicate}, false)
	}
}

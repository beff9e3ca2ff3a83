package live

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Format 1 has entries only for records, and no scopes. They come from an old
// state file, and from old servers on the same etcd.

// pushTime is how long an edit may take to reach all servers.
const pushTime = time.Hour

// noteAdded remembers the records that an edit gives to the addresses of a
// name. An old server that lacks one yet cannot have named it.
func (t *Table) noteAdded(old map[string]*name, now time.Time) {
	added := map[facts.RecordID]time.Time{}
	for owner, n := range t.names {
		before := old[owner]
		if before == nil || !t.policy.Clustered {
			continue
		}
		for _, m := range n.Mirrors {
			id := facts.RecordID{Name: owner, Address: m.Address, Service: m.Service}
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
	h := t.facts.Of(address).In(name)
	for c := range h.Items {
		if c.Scope != facts.ScopeUnknown || c.Wide {
			continue
		}
		scope := facts.ScopeService
		established := slices.DeleteFunc(t.names[name].recordsOf(address), func(d record.DSS) bool {
			return now.Sub(t.added[facts.RecordID{Name: name, Address: address, Service: d.Service}]) < pushTime
		})
		if namedAll(h, c, established) {
			scope = facts.ScopeAddress
		}
		if scope == facts.ScopeAddress && c.Kind == facts.Drain {
			if id := facts.WideID(name, address, facts.Drain); c.Newer(t.Entry(id)) {
				t.facts.Put(facts.Item{ID: id, Entry: c.WithScope(facts.ScopeAddress)}, false)
			}
			scope = facts.ScopeCopy
		}
		t.facts.Put(facts.Item{ID: c.ID, Entry: c.WithScope(scope)}, true)
	}
}

// namedAll reports whether an entry's message named every record of the address.
// If none of them has an entry, the zone has been edited since, and we take it so.
func namedAll(h *facts.Named, c facts.Item, records []record.DSS) bool {
	hasEntry := func(d record.DSS) bool {
		own := h.Own(c.Kind, d.Service)
		return own != nil && own.Scope != facts.ScopeCopy
	}
	missedMessage := func(d record.DSS) bool { return !h.Own(c.Kind, d.Service).SharesMessage(c.Entry) }
	return !slices.ContainsFunc(records, hasEntry) || !slices.ContainsFunc(records, missedMessage)
}

// copyDrains gives each record of an address the entry that tells a server of
// format 1 whether it is drained.
func (t *Table) copyDrains(n *name, address netip.Addr) {
	if !t.policy.Clustered {
		return
	}
	held := t.facts.Of(address)
	for _, m := range n.mirrors {
		if m.Address != address {
			continue
		}
		own := held.In(n.Owner).Own(facts.Drain, m.Service)
		inForce := held.Drain(n.Owner, m.Service)
		if inForce == nil || own.Drains() == inForce.Drained {
			continue
		}
		duplicate := inForce.WithScope(facts.ScopeCopy)
		duplicate.Version = max(duplicate.Version, own.VersionOrZero()+1)
		t.facts.Put(facts.Item{ID: facts.ID{RecordID: facts.RecordID{Name: n.Owner, Address: address, Service: m.Service}, Kind: facts.Drain}, Entry: duplicate}, false)
	}
}

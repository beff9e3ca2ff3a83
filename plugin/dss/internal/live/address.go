package live

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// stateByName is all that is held for one address, by name. It outlasts the address's
// lines in the zone file.
type stateByName map[string]*addressState

// addressState is what is known of an address under one name, or under [EveryName].
// Its reading methods take nil.
type addressState struct {
	entries    []*leasedEntry
	passed     []record.Service     // those whose check passes
	checked    Outcome              // of its default record
	isUnproven bool                 // it has joined a pool, and has not passed a check since
	version    time.Time            // of its content, by the last check
	price      *fastest.AtomicPrice // nil until policy fastest needs it
}

// leasedEntry is an entry, and for a report this server's clock of its lease.
type leasedEntry struct {
	Item
	leaseStart     time.Time
	directUntil    time.Time // the end of the last lease that this server granted
	deferredExpiry deferredExpiry
	history        []uint8 // of its loads, oldest first
}

func (h *addressState) all() []*leasedEntry {
	if h == nil {
		return nil
	}
	return h.entries
}

func (h *addressState) leasedEntry(kind Kind, service record.Service, wide bool) *leasedEntry {
	for _, c := range h.all() {
		if c.Kind == kind && c.Service == service && c.Wide == wide {
			return c
		}
	}
	return nil
}

func (c *leasedEntry) entry() *Entry {
	if c == nil {
		return nil
	}
	return c.Entry
}

// own returns the entry of one record.
func (h *addressState) own(kind Kind, service record.Service) *Entry {
	return h.leasedEntry(kind, service, false).entry()
}

// wide returns the entry of the address itself.
func (h *addressState) wide(kind Kind) *Entry {
	return h.leasedEntry(kind, record.Service{}, true).entry()
}

// latest returns the newest entry of a kind.
func (h *addressState) latest(kind Kind) (found *Entry) {
	for _, c := range h.all() {
		if c.Kind == kind {
			found = newest(found, c.Entry)
		}
	}
	return found
}

// forAddress returns the newest entry of a kind that speaks for every record.
func (h *addressState) forAddress(kind Kind) (found *Entry) {
	for _, c := range h.all() {
		if c.Kind == kind && c.Scope == ScopeAddress {
			found = newest(found, c.Entry)
		}
	}
	return found
}

func (h *addressState) passes(service record.Service) bool {
	return h != nil && slices.Contains(h.passed, service)
}

// report returns the report in force for a record, or nil.
func (h stateByName) report(name string, service record.Service) *Entry {
	named := h[name]
	own := named.own(Report, service)
	wide := newest(named.forAddress(Report), h[EveryName].wide(Report))
	latest := named.latest(Report)
	if wide != nil && wide.Expired && latest.running() && latest.Newer(wide) {
		return own // the agent lives, and has turned to some of the services
	}
	return newest(own, wide)
}

// historyOf takes a report that is in force for a name.
func (h stateByName) historyOf(name string, report *Entry) []uint8 {
	for _, c := range slices.Concat(h[name].all(), h[EveryName].all()) {
		if c.Entry == report {
			return c.history
		}
	}
	return nil
}

// drain returns the drain or undrain in force for a record, or nil. Only its own
// undrain ends a zone's drain, even against one that another server took.
func (h stateByName) drain(name string, service record.Service) *Entry {
	zone := h[EveryName].wide(Drain)
	if zone.drains() {
		return zone
	}
	found := newest(zone, h[name].wide(Drain))
	if own := h[name].own(Drain, service); own != nil && own.Scope != ScopeCopy {
		found = newest(found, own)
	}
	return found
}

// hasOwnDrain reports whether a drain given for this very name is in force.
func (h stateByName) hasOwnDrain(name string) bool {
	undrain := h[EveryName].wide(Drain)
	if undrain.drains() {
		undrain = nil
	}
	return slices.ContainsFunc(h[name].all(), func(c *leasedEntry) bool {
		return c.Drained && c.Scope != ScopeCopy && !newest(undrain, h[name].wide(Drain)).Newer(c.Entry)
	})
}

// failure returns the failed check in force for a record, or nil. A record that
// has no verdict of its own yet has the address's.
func (h stateByName) failure(name string, service record.Service) *Entry {
	named := h[name]
	if own := named.own(Failure, service); own != nil || named.passes(service) {
		return own
	}
	return named.forAddress(Failure)
}

// stateOf returns what is held for an address under a name, and makes it if need be.
func (t *Table) stateOf(name string, address netip.Addr) *addressState {
	if t.addresses[address] == nil {
		t.addresses[address] = stateByName{}
	}
	h := t.addresses[address]
	if h[name] == nil {
		h[name] = new(addressState)
	}
	return h[name]
}

func (t *Table) leasedEntry(id ID) *leasedEntry {
	if id.Host != "" {
		return t.hostEntries[id]
	}
	return t.addresses[id.Address][id.Name].leasedEntry(id.Kind, id.Service, id.Wide)
}

// put holds an entry, whatever its version.
func (t *Table) put(item Item, remote bool) *leasedEntry {
	c := t.leasedEntry(item.ID)
	if c == nil && item.Host != "" {
		c = new(leasedEntry)
		t.hostEntries[item.ID] = c
	} else if c == nil {
		c = new(leasedEntry)
		h := t.stateOf(item.Name, item.Address)
		h.entries = append(h.entries, c)
	}
	c.Item = item
	t.observer.EntryChanged(item.ID, remote)
	return c
}

// drop removes those of an address's entries under a name that match, and
// reports whether there were any.
func (t *Table) drop(name string, address netip.Addr, matches func(*leasedEntry) bool) bool {
	h := t.addresses[address][name]
	if h == nil {
		return false
	}
	var kept []*leasedEntry // apart, since matches may read the others
	for _, c := range h.entries {
		if matches(c) {
			t.observer.EntryChanged(c.ID, false)
		} else {
			kept = append(kept, c)
		}
	}
	dropped := len(kept) < len(h.entries)
	h.entries = kept
	if len(h.entries)+len(h.passed) == 0 && h.checked == Undecided && !h.isUnproven {
		delete(t.addresses[address], name)
	}
	if len(t.addresses[address]) == 0 {
		delete(t.addresses, address)
	}
	return dropped
}

// entries yields every entry of an address.
func (t *Table) entries(yield func(*leasedEntry) bool) {
	for _, byName := range t.addresses {
		for _, h := range byName {
			for _, c := range h.entries {
				if !yield(c) {
					return
				}
			}
		}
	}
}

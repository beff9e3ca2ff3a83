package live

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// host is all that is held for one address, by name. It outlasts the address's
// lines in the zone file.
type host map[string]*held

// held is what is known of an address under one name, or under [EveryName].
// Its reading methods take nil.
type held struct {
	cells      []*cell
	passed     []record.Service // those whose check passes
	checked    Outcome          // of its default record
	isUnproven bool             // it has joined a pool, and has not passed a check since
	price      *fastest.Meter   // nil until policy fastest needs it
}

// cell is an entry, and for a report this server's clock of its lease.
type cell struct {
	Item
	leaseStart  time.Time
	directUntil time.Time // the end of the last lease that this server granted
	putOff      putOff
	history     []uint8 // of its loads, oldest first
}

func (h *held) all() []*cell {
	if h == nil {
		return nil
	}
	return h.cells
}

func (h *held) cell(kind Kind, service record.Service, wide bool) *cell {
	for _, c := range h.all() {
		if c.Kind == kind && c.Service == service && c.Wide == wide {
			return c
		}
	}
	return nil
}

func (c *cell) entry() *Entry {
	if c == nil {
		return nil
	}
	return c.Entry
}

// own returns the entry of one record.
func (h *held) own(kind Kind, service record.Service) *Entry {
	return h.cell(kind, service, false).entry()
}

// wide returns the entry of the address itself.
func (h *held) wide(kind Kind) *Entry { return h.cell(kind, record.Service{}, true).entry() }

// latest returns the newest entry of a kind.
func (h *held) latest(kind Kind) (found *Entry) {
	for _, c := range h.all() {
		if c.Kind == kind {
			found = newest(found, c.Entry)
		}
	}
	return found
}

// forAddress returns the newest entry of a kind that speaks for every record.
func (h *held) forAddress(kind Kind) (found *Entry) {
	for _, c := range h.all() {
		if c.Kind == kind && c.Scope == ScopeAddress {
			found = newest(found, c.Entry)
		}
	}
	return found
}

func (h *held) passes(service record.Service) bool {
	return h != nil && slices.Contains(h.passed, service)
}

// report returns the report in force for a record, or nil.
func (h host) report(name string, service record.Service) *Entry {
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
func (h host) historyOf(name string, report *Entry) []uint8 {
	for _, c := range slices.Concat(h[name].all(), h[EveryName].all()) {
		if c.Entry == report {
			return c.history
		}
	}
	return nil
}

// drain returns the drain or undrain in force for a record, or nil. Only its own
// undrain ends a zone's drain, even against one that another server took.
func (h host) drain(name string, service record.Service) *Entry {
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
func (h host) hasOwnDrain(name string) bool {
	undrain := h[EveryName].wide(Drain)
	if undrain.drains() {
		undrain = nil
	}
	return slices.ContainsFunc(h[name].all(), func(c *cell) bool {
		return c.Drained && c.Scope != ScopeCopy && !newest(undrain, h[name].wide(Drain)).Newer(c.Entry)
	})
}

// failure returns the failed check in force for a record, or nil. A record that
// has no verdict of its own yet has the address's.
func (h host) failure(name string, service record.Service) *Entry {
	named := h[name]
	if own := named.own(Failure, service); own != nil || named.passes(service) {
		return own
	}
	return named.forAddress(Failure)
}

// hold returns what is held for an address under a name, and makes it if need be.
func (t *Table) hold(name string, address netip.Addr) *held {
	if t.hosts[address] == nil {
		t.hosts[address] = host{}
	}
	h := t.hosts[address]
	if h[name] == nil {
		h[name] = new(held)
	}
	return h[name]
}

func (t *Table) cell(id ID) *cell {
	return t.hosts[id.Address][id.Name].cell(id.Kind, id.Service, id.Wide)
}

// put holds an entry, whatever its version.
func (t *Table) put(item Item, remote bool) *cell {
	c := t.cell(item.ID)
	if c == nil {
		c = new(cell)
		h := t.hold(item.Name, item.Address)
		h.cells = append(h.cells, c)
	}
	c.Item = item
	t.observer.EntryChanged(item.ID, remote)
	return c
}

// drop removes those of an address's entries under a name that match, and
// reports whether there were any.
func (t *Table) drop(name string, address netip.Addr, matches func(*cell) bool) bool {
	h := t.hosts[address][name]
	if h == nil {
		return false
	}
	var kept []*cell // apart, since matches may read the others
	for _, c := range h.cells {
		if matches(c) {
			t.observer.EntryChanged(c.ID, false)
		} else {
			kept = append(kept, c)
		}
	}
	dropped := len(kept) < len(h.cells)
	h.cells = kept
	if len(h.cells)+len(h.passed) == 0 && h.checked == Undecided {
		delete(t.hosts[address], name)
	}
	if len(t.hosts[address]) == 0 {
		delete(t.hosts, address)
	}
	return dropped
}

// cells yields every entry.
func (t *Table) cells(yield func(*cell) bool) {
	for _, host := range t.hosts {
		for _, h := range host {
			for _, c := range h.cells {
				if !yield(c) {
					return
				}
			}
		}
	}
}

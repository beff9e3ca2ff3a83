package live

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const (
	sweepInterval = time.Minute
	// keepAbsent is how long anything is held for an address that the zone lacks.
	keepAbsent = 30 * 24 * time.Hour
	// defendAbsent is how long of that it is written back to a store that has lost
	// it. Were it the whole time, servers would hand it to each other for ever.
	defendAbsent = 24 * time.Hour
)

// dropObsolete drops what came from an option that is gone, and what a later
// entry has replaced for a record that is gone.
func (t *Table) dropObsolete(name string, address netip.Addr) {
	granted := t.HasAgentFor(address)
	checked := t.policy.CheckFor(name) != nil
	allowed := [...]bool{Report: granted, Drain: true, Failure: checked, Absence: true, Pricing: granted && t.policy.Fastest}
	records := t.names[name].recordsOf(address)
	h := t.addresses[address][name]
	if h == nil {
		return
	}
	h.passed = slices.DeleteFunc(h.passed, func(service record.Service) bool { return !checked || !hasService(records, service) })
	if !checked || records == nil {
		h.forgetChecks()
	}
	t.drop(name, address, func(c *leasedEntry) bool {
		return !allowed[c.Kind] || t.isSuperseded(c)
	})
}

func (t *Table) isSuperseded(c *leasedEntry) bool {
	if c.Wide || c.Host != "" || hasService(t.names[c.Name].recordsOf(c.Address), c.Service) {
		return false
	}
	return t.addresses[c.Address][c.Name].forAddress(c.Kind).version() > c.Version
}

// sweepAbsent notes which addresses the zone lacks, and drops those that it has lacked for long.
func (t *Table) sweepAbsent(now time.Time) {
	t.sweepHostDrains(now)
	everything := func(*leasedEntry) bool { return true }
	for address, byName := range t.addresses {
		outOfZone := t.absence(EveryName, address, now) >= keepAbsent
		drained := false
		for name := range byName {
			hasDrain := byName.hasOwnDrain(name)
			outOfName := name != EveryName && t.absence(name, address, now) >= keepAbsent
			if outOfZone || outOfName && !hasDrain {
				drained = drained || hasDrain
				t.drop(name, address, everything)
			}
		}
		if drained {
			t.observer.Log(true, fmt.Sprintf("%s has been out of the zone for 30 days, so its drain is dropped", address))
		}
		if len(byName) == 1 && len(byName[EveryName].all()) == 1 {
			t.drop(EveryName, address, isAbsence) // which is all that is left
		}
	}
}

func isAbsence(c *leasedEntry) bool { return c.Kind == Absence }

// absence keeps the clock of how long a name has lacked an address, and reads it.
func (t *Table) absence(name string, address netip.Addr, now time.Time) time.Duration {
	id := WideID(name, address, Absence)
	since := t.Entry(id)
	switch present := t.isPresent(name, address); {
	case present && since != nil:
		t.drop(name, address, isAbsence)
	case !present && since == nil:
		t.put(Item{id, &Entry{Version: now.UnixNano()}}, false)
	case !present:
		return now.Sub(time.Unix(0, since.Version))
	}
	return 0
}

// isPresent is [Table.has], without the index of all names where it can do without.
func (t *Table) isPresent(name string, address netip.Addr) bool {
	if name == EveryName {
		for other := range t.addresses[address] {
			if other != EveryName && t.has(other, address) {
				return true
			}
		}
	}
	return t.has(name, address)
}

// Defends reports whether an entry is to be written back to a shared store that
// lacks it. One that is on its way out is not: another server has dropped it first.
func (t *Table) Defends(id ID, now time.Time) bool {
	c := t.leasedEntry(id)
	if c == nil || !id.Kind.Shared() || t.isSuperseded(c) {
		return false
	}
	if n := t.names[id.Name]; id.Kind == Report && n != nil && n.pools(id.Address) {
		return !t.hasLeft(n, id.Address)
	}
	since := t.Entry(WideID(id.Name, id.Address, Absence))
	if id.Host != "" {
		since = t.Entry(absenceOf(id))
	} else if c.Drained {
		since = t.Entry(WideID(EveryName, id.Address, Absence))
	}
	return since == nil || now.Sub(time.Unix(0, since.Version)) < defendAbsent
}

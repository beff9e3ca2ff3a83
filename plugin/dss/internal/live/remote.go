package live

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/ipaddr"
	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// maxAddresses is how many of each family a host elsewhere may have.
const maxAddresses = 16

// Lookup is what a resolver has said of a host, for each of [Families].
type Lookup [2]struct {
	Addresses []netip.Addr
	Err       error
}

func lookupID(host string) ID { return ID{Host: host, Kind: Resolved} }

// resolved returns the addresses that a host elsewhere has now.
func (t *Table) resolved(host string) []netip.Addr {
	if entry := t.Entry(lookupID(host)); entry != nil {
		return entry.Addresses
	}
	return nil
}

// Remotes returns the hosts that must be looked up.
func (t *Table) Remotes() []string { return slices.Collect(maps.Keys(t.hosts.remotes)) }

// SetZoneAddresses gives the next [Table.Load] the addresses that the zone file has. No host elsewhere gets those.
func (t *Table) SetZoneAddresses(addresses map[netip.Addr]bool) { t.zoneAddresses = addresses }

// SetLookup gives a host its addresses, and reports whether they have changed. A family whose lookup has failed keeps those that it has.
func (t *Table) SetLookup(host string, l Lookup, now time.Time) bool {
	if t.hosts.remotes[host] == nil {
		return false
	}
	before := t.resolved(host)
	wanted, faults := l.addresses(host, before)
	addresses, leftOut := t.admitAddresses(host, wanted)
	faults = append(faults, leftOut...)
	hasMoved := !slices.Equal(addresses, before)
	if hasMoved {
		t.put(Item{lookupID(host), &Entry{Version: now.UnixNano(), Addresses: addresses}}, false)
		t.observer.Log(false, fmt.Sprintf("%s has the addresses %s", host, addresses))
		t.move(host, before, now)
	}
	if hasMoved || !slices.Equal(faults, t.lookupFaults[host]) {
		t.lookupFaults[host] = faults
		t.findings.isCurrent = false
	}
	return hasMoved
}

// addresses returns those to go by, in order, and what is wrong.
func (l Lookup) addresses(host string, last []netip.Addr) (addresses []netip.Addr, faults []string) {
	if len(l[ipv4].Addresses)+len(l[ipv6].Addresses) == 0 {
		cause := cmp.Or(l[ipv4].Err, l[ipv6].Err, errors.New("it has no address"))
		return last, []string{lookupFault(host, cause, last)}
	}
	for family, found := range l {
		kept := slices.DeleteFunc(slices.Clone(last), func(a netip.Addr) bool { return familyOfAddress(a) != family })
		fresh := slices.Compact(slices.SortedFunc(slices.Values(found.Addresses), netip.Addr.Compare))
		switch {
		case found.Err != nil:
			faults = append(faults, lookupFault(host, found.Err, kept))
			fresh = kept
		case len(fresh) > maxAddresses && len(kept) > 0:
			faults = append(faults, lookupFault(host, fmt.Errorf("it has over %d addresses of one family", maxAddresses), kept))
			fresh = kept
		case len(fresh) > maxAddresses:
			faults = append(faults, fmt.Sprintf("%s has over %d addresses of one family, and the others are left out", host, maxAddresses))
			fresh = fresh[:maxAddresses]
		}
		addresses = append(addresses, fresh...)
	}
	return addresses, faults
}

func lookupFault(host string, cause error, kept []netip.Addr) string {
	if len(kept) == 0 {
		return fmt.Sprintf("%s cannot be looked up: %v", host, cause)
	}
	return fmt.Sprintf("%s cannot be looked up, and keeps its last addresses: %v", host, cause)
}

// admitAddresses leaves out what a host's owner must not be able to point us at.
func (t *Table) admitAddresses(host string, wanted []netip.Addr) (addresses []netip.Addr, faults []string) {
	for _, address := range wanted {
		if cause := t.barring(host, address); cause != "" {
			faults = append(faults, fmt.Sprintf("%s of %s is left out, since %s", address, host, cause))
		} else {
			addresses = append(addresses, address)
		}
	}
	return addresses, faults
}

// barring returns "" if a host may have an address.
func (t *Table) barring(host string, address netip.Addr) string {
	inner, _ := ipaddr.Unwrap(address)
	isUnicast := address.IsGlobalUnicast() || address.IsLoopback() || address.IsLinkLocalUnicast()
	isOther := func(other string) bool { return other != host }
	switch {
	case !isUnicast || address.Is4In6():
		return "no mirror can have it"
	case !ipaddr.IsRoutable(inner) && !t.policy.AllowPrivate:
		return "it is not public; `resolver ... allow_private` allows that"
	case t.zoneAddresses[address] || slices.ContainsFunc(t.pooled, func(n *Name) bool { return n.hasPoolFor(address) }):
		return "the zone has it already"
	case slices.ContainsFunc(t.hosts.of[address], isOther):
		return t.hosts.of[address][0] + " has it already"
	}
	return ""
}

// loadHosts gives new names the addresses that are stored, as far as the zone and the policy still allow them.
func (t *Table) loadHosts() {
	t.indexHosts()
	maps.DeleteFunc(t.lookupFaults, func(host string, _ []string) bool { return t.hosts.remotes[host] == nil })
	for id, e := range t.hostEntries {
		if id.Kind != Resolved {
			continue
		}
		addresses, faults := t.admitAddresses(id.Host, e.Addresses)
		if t.hosts.remotes[id.Host] == nil {
			t.dropHostEntry(id)
		} else if len(faults) > 0 {
			t.lookupFaults[id.Host] = faults
			t.put(Item{id, &Entry{Version: e.Version + 1, Addresses: addresses}}, false)
		}
	}
	if len(t.hosts.remotes) > 0 {
		for _, n := range t.withHosts {
			t.listRemotes(n)
		}
		t.indexHosts()
	}
}

// listRemotes gives a name its records for the hosts elsewhere. Each line has
// the same part of the name's room, so that no host can crowd out another.
func (t *Table) listRemotes(n *Name) {
	n.mirrors = slices.Clip(n.Mirrors)
	room := max((protocol.RecordsPerName-len(n.Mirrors))/max(len(n.Remotes), 1), 1)
	done := map[string]bool{}
	for _, first := range n.Remotes {
		if done[first.Host] {
			continue
		}
		done[first.Host] = true
		for _, address := range fromBothFamilies(t.resolved(first.Host), room) {
			var records []record.DSS
			for _, line := range n.Remotes {
				if line.Host == first.Host {
					line.Fields.Address = address
					records = append(records, line.Fields)
				}
			}
			n.mirrors = appendMirrors(n.mirrors, records, first.Host)
		}
	}
}

// fromBothFamilies returns at most so many addresses. It takes them in order, which has IPv4 first.
func fromBothFamilies(addresses []netip.Addr, most int) []netip.Addr {
	if len(addresses) <= most {
		return addresses
	}
	return slices.Concat(addresses[:most-most/2], addresses[len(addresses)-most/2:])
}

// move brings a host's names in line with its addresses. As in a pool, a new one must pass its check first.
func (t *Table) move(host string, before []netip.Addr, now time.Time) {
	names := t.hosts.remotes[host]
	for _, n := range names {
		t.listRemotes(n)
	}
	t.indexHosts()
	for _, address := range before {
		if len(t.hosts.of[address]) == 0 {
			t.forgetAddress(address)
		}
	}
	for _, n := range names {
		old := n.roster
		n.roster = t.rosterOf(n, old.members)
		for _, s := range n.roster.slots {
			if !old.has(s.address) && t.policy.CheckFor(n.Owner) != nil {
				t.stateOf(n.Owner, s.address).isUnproven = true
			}
		}
	}
	t.followHostDrains()
	for _, n := range names {
		for _, address := range t.resolved(host) {
			t.copyDrains(n, address)
		}
		t.rebuild(n, now)
	}
}

// forgetAddress keeps only a drain that was given for the address itself, so that a host which keeps moving fills no table.
func (t *Table) forgetAddress(address netip.Addr) {
	for name, state := range t.addresses[address] {
		state.forgetChecks()
		t.drop(name, address, func(c *leasedEntry) bool { return c.Kind != Drain || c.ForHost != "" })
	}
}

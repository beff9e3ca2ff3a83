package live

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Refusal is why a message changes nothing.
type Refusal struct {
	Rcode  int
	Reason string
}

func (r *Refusal) Error() string { return r.Reason }

// Refuse returns a refusal.
func Refuse(rcode int, reason string) error { return &Refusal{rcode, reason} }

// NoGrant refuses a key that speaks for an address which is not its own.
func NoGrant(key string, address netip.Addr) error {
	return Refuse(dns.RcodeRefused, fmt.Sprintf("key %s has no grant for %s; add the address to its agent line in the Corefile, or under `agent self` to the host of that name", key, address))
}

// admit returns a [Refusal] if a change means nothing in this view, or the key may not make it.
func (t *Table) admit(keys policy.Keys, key string, c Change) error {
	if c.isForHost() {
		return t.admitHostDrain(c)
	}
	if c.Kind == facts.Drain {
		return t.admitDrain(c)
	}
	if !t.mayReport(keys, key, c) {
		return NoGrant(key, c.Address)
	}
	names := t.namesOf(c)
	if len(names) == 0 {
		return c.unknown()
	}
	if !slices.ContainsFunc(names, func(n *name) bool { return t.hasRoom(n, c.Address) }) {
		return Refuse(dns.RcodeRefused, noRoom(names[0], c.Address))
	}
	return nil
}

// mayReport asks the policy too, which lags behind the keys during a reload.
func (t *Table) mayReport(keys policy.Keys, key string, c Change) bool {
	return keys.Grants(key, t.Identify(c.Address)) && t.HasAgentFor(c.Address)
}

func (t *Table) admitDrain(c Change) error {
	names := t.namesOf(c)
	undrainsHeld := !c.Drained && c.Whole && t.holdsDrain(c.Name, c.Address)
	switch {
	case c.Name == policy.EveryName && len(names) > 0:
		return nil // a pool's address can be drained before it joins
	case len(names) == 0 || !names[0].roster.Has(c.Address):
		if undrainsHeld {
			return nil
		}
		return c.unknown()
	case !c.Drained && c.meetsFileDrain(names[0]):
		return Refuse(dns.RcodeRefused, fmt.Sprintf("the zone file drains %s; remove the flag there", c.Address))
	}
	return nil
}

func (t *Table) holdsDrain(name string, address netip.Addr) bool {
	for other, h := range t.facts.Of(address).Names {
		if (name == policy.EveryName || name == other) && h.Latest(facts.Drain) != nil {
			return true
		}
	}
	return false
}

func (c Change) meetsFileDrain(n *name) bool {
	return slices.ContainsFunc(n.recordsOf(c.Address), func(d record.DSS) bool { return c.reaches(d) && d.Flags.Has(record.Drained) })
}

func (c Change) unknown() error {
	what := c.Address.String()
	if !c.Whole {
		what += " " + c.Service.String()
	}
	where := c.Name
	if where == policy.EveryName {
		where = "the zone"
	}
	return Refuse(dns.RcodeRefused, fmt.Sprintf("%s has no DSS record for %s; check the name and the address, or add a DSS line to the zone file", where, what))
}

func noRoom(n *name, address netip.Addr) string {
	return fmt.Sprintf("%s cannot join %s, which has %d DSS records; spread the mirrors over several names", address, n.Owner, protocol.RecordsPerName)
}

package live

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Signature identifies a signed message.
type Signature struct {
	Key  string
	Time int64  // Time Signed
	MAC  string // its start, in hex
}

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
	return Refuse(dns.RcodeRefused, fmt.Sprintf("key %s has no grant for %s; add the address to its agent line in the Corefile", key, address))
}

// Change is one thing that a message asks for. Its name may be [EveryName].
type Change struct {
	RecordID
	Kind  Kind
	Whole bool // it is for the address, whatever its records
	Load  uint8
	Flag  bool // DOWN in a report, DRAINED in a drain
}

// NewChange reads a record that a message adds.
func NewChange(name string, d record.DSS, kind Kind) Change {
	c := Change{RecordID: RecordID{name, d.Address, d.Service}, Kind: kind, Flag: d.Flags.Has(record.Drained)}
	if kind == Report {
		c.Load = d.Load
		c.Flag = d.Flags.Has(record.Down)
	}
	return c
}

// Widen says what a message's records mean in the view that its sender sees.
// They speak for the whole address if they name no service, or all of its
// services alike. Of two for one record the last counts.
func (t *Table) Widen(changes []Change) []Change {
	var order []RecordID
	byAddress := map[RecordID][]Change{}
	for _, c := range changes {
		id := RecordID{Name: c.Name, Address: c.Address}
		if byAddress[id] == nil {
			order = append(order, id)
		}
		others := slices.DeleteFunc(byAddress[id], func(other Change) bool { return other.Service == c.Service })
		byAddress[id] = append(others, c)
	}
	widened := make([]Change, 0, len(changes))
	for _, id := range order {
		widened = append(widened, widen(byAddress[id], t.names[id.Name].recordsOf(id.Address))...)
	}
	return widened
}

// widen takes the changes and the records of one address.
func widen(changes []Change, records []record.DSS) []Change {
	first := changes[0]
	standsApart := func(c Change) bool {
		return c.Load != first.Load || c.Flag != first.Flag || !hasService(records, c.Service)
	}
	if len(changes) == len(records) && !slices.ContainsFunc(changes, standsApart) {
		first.Whole = true
		return []Change{first}
	}
	for i, c := range changes {
		changes[i].Whole = c.Service == record.Service{} && !hasService(records, c.Service)
	}
	return changes
}

// reaches reports whether a change is for one of an address's records.
func (c Change) reaches(d record.DSS) bool { return c.Whole || c.Service == d.Service }

// namesOf returns the names that have a record for a change, or a pool that could.
func (t *Table) namesOf(c Change) []*Name {
	return slices.DeleteFunc(t.namesFor(c.Name, c.Address), func(n *Name) bool {
		return !slices.ContainsFunc(n.recordsOf(c.Address), c.reaches)
	})
}

// Admit returns a [Refusal] if a change means nothing in this view, or the key may not make it.
func (t *Table) Admit(keys Keys, key string, c Change) error {
	if c.Kind == Drain {
		return t.admitDrain(c)
	}
	if !t.mayReport(keys, key, c) {
		return NoGrant(key, c.Address)
	}
	names := t.namesOf(c)
	if len(names) == 0 {
		return c.unknown()
	}
	if !slices.ContainsFunc(names, func(n *Name) bool { return t.hasRoom(n, c.Address) }) {
		return Refuse(dns.RcodeRefused, noRoom(names[0], c.Address))
	}
	return nil
}

// mayReport asks the policy too, which lags behind the keys during a reload.
func (t *Table) mayReport(keys Keys, key string, c Change) bool {
	return keys.Grants(key, c.Address) && t.policy.hasAgentFor(c.Address)
}

func (t *Table) admitDrain(c Change) error {
	names := t.namesOf(c)
	undrainsHeld := !c.Flag && c.Whole && t.holdsDrain(c.Name, c.Address)
	switch {
	case c.Name == EveryName && len(names) > 0:
		return nil // a pool's address can be drained before it joins
	case len(names) == 0 || !names[0].roster.has(c.Address):
		if undrainsHeld {
			return nil
		}
		return c.unknown()
	case !c.Flag && c.meetsFileDrain(names[0]):
		return Refuse(dns.RcodeRefused, fmt.Sprintf("the zone file drains %s; remove the flag there", c.Address))
	}
	return nil
}

func (t *Table) holdsDrain(name string, address netip.Addr) bool {
	for other, h := range t.hosts[address] {
		if (name == EveryName || name == other) && h.latest(Drain) != nil {
			return true
		}
	}
	return false
}

func (c Change) meetsFileDrain(n *Name) bool {
	return slices.ContainsFunc(n.recordsOf(c.Address), func(d record.DSS) bool { return c.reaches(d) && d.Flags.Has(record.Drained) })
}

func (c Change) unknown() error {
	what := c.Address.String()
	if !c.Whole {
		what += " " + c.Service.String()
	}
	where := c.Name
	if where == EveryName {
		where = "the zone"
	}
	return Refuse(dns.RcodeRefused, fmt.Sprintf("%s has no DSS record for %s; check the name and the address, or add a DSS line to the zone file", where, what))
}

func noRoom(n *Name, address netip.Addr) string {
	return fmt.Sprintf("%s cannot join %s, which has %d DSS records; spread the mirrors over several names", address, n.Owner, maxRecords)
}

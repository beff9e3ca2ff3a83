package live

import (
	"slices"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Signature identifies a signed message.
type Signature struct {
	Key  string
	Time int64  // Time Signed
	MAC  string // its start, in hex
}

// Change is one thing that a message asks for. Its name may be [EveryName].
type Change struct {
	RecordID
	Kind      Kind
	Whole     bool // it is for the address, whatever its records
	Load      uint8
	Flag      bool   // DOWN in a report, DRAINED in a drain
	Host      string // of a drain by name
	Reason    string // for a drain
	isImplied bool   // by the undrain of a host above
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
	widened := make([]Change, 0, len(changes))
	var order []RecordID
	byAddress := map[RecordID][]Change{}
	for _, c := range changes {
		if c.isForHost() {
			widened = append(widened, c)
			continue
		}
		id := RecordID{Name: c.Name, Address: c.Address}
		if byAddress[id] == nil {
			order = append(order, id)
		}
		others := slices.DeleteFunc(byAddress[id], func(other Change) bool { return other.Service == c.Service })
		byAddress[id] = append(others, c)
	}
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
		return !c.Whole && !slices.ContainsFunc(n.recordsOf(c.Address), c.reaches)
	})
}

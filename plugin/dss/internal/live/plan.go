package live

import (
	"fmt"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Signature identifies a signed message.
type Signature struct {
	Key  string
	Time int64  // Time Signed
	MAC  string // its start, in hex
}

// Change is one record that a message adds.
type Change struct {
	Name string
	record.DSS
}

// ID returns the record that the change replaces.
func (c Change) ID() RecordID { return RecordID{c.Name, c.Address, c.Service} }

// Refusal is why a message changes nothing.
type Refusal struct {
	Rcode  int
	Reason string
}

func (r *Refusal) Error() string { return r.Reason }

// Refuse returns a refusal.
func Refuse(rcode int, reason string) error { return &Refusal{rcode, reason} }

// Lease returns the lease to grant for the one asked for, which may be 0.
func (t *Table) Lease(asked time.Duration) time.Duration {
	if asked == 0 {
		asked = t.policy.Lease
	}
	return min(max(asked, MinLease), MaxLease).Truncate(time.Second)
}

func kindOf(keys Keys, key string) Kind {
	if keys.IsAdmin(key) {
		return Drain
	}
	return Report
}

// IsRepeat reports whether this very message has been applied.
func (t *Table) IsRepeat(keys Keys, by Signature, changes []Change) bool {
	return slices.ContainsFunc(changes, func(c Change) bool {
		last := t.Entry(ID{c.ID(), kindOf(keys, by.Key)}).stamp(by.Key)
		return last.Time == by.Time && slices.Contains(last.MACs, by.MAC)
	})
}

// Plan returns the entries that a message makes, or a [Refusal] if any part of
// it may not apply. It changes nothing; see [Table.Merge].
func (t *Table) Plan(keys Keys, by Signature, changes []Change, lease time.Duration, now time.Time) ([]Item, error) {
	kind := kindOf(keys, by.Key)
	items := make([]Item, 0, len(changes))
	for _, c := range slices.Backward(changes) { // of two adds for a record the last counts
		id := ID{c.ID(), kind}
		if slices.ContainsFunc(items, func(item Item) bool { return item.ID == id }) {
			continue
		}
		if err := t.permit(keys, by, id, c.Flags); err != nil {
			return nil, err
		}
		entry := t.Entry(id).successor(by, t.cluster.self, now)
		if kind == Drain {
			entry.Drained = c.Flags.Has(record.Drained)
		} else {
			entry.Load, entry.Down, entry.Lease = c.Load, c.Flags.Has(record.Down), uint32(lease/time.Second)
		}
		items = append(items, Item{id, entry})
	}
	return items, nil
}

func (t *Table) permit(keys Keys, by Signature, id ID, flags record.Flags) error {
	n, i := t.find(id.RecordID)
	switch {
	case id.Kind == Report && !keys.grants(by.Key, id.Address):
		return Refuse(dns.RcodeRefused, fmt.Sprintf("key %s has no grant for %s; add the address to its agent line in the Corefile", by.Key, id.Address))
	case n == nil:
		return Refuse(dns.RcodeRefused, fmt.Sprintf("%s has no DSS record for %s %s; mirrors are added in the zone file", id.Name, id.Address, id.Service))
	case by.Time < t.Entry(id).stamp(by.Key).Time:
		return Refuse(dns.RcodeBadTime, fmt.Sprintf("key %s signed a later message for %s; this one is replayed or late, or the sender's clock went back", by.Key, id.Address))
	case id.Kind == Drain && !flags.Has(record.Drained) && n.Mirrors[i].Flags.Has(record.Drained):
		return Refuse(dns.RcodeRefused, fmt.Sprintf("the zone file drains %s; remove the flag there", id.Address))
	}
	return nil
}

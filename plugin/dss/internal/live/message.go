package live

import (
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
)

// Message is an update, on its way through the views of a zone. The one that its sender sees comes first.
type Message struct {
	Origin  string
	By      facts.Signature
	Changes []Change      // with their hosts as they were typed, until they are understood
	Lease   time.Duration // that it asks for, or 0
	// Precheck returns why it must not apply in the first view, or nil. It runs while nothing can change that view's answers.
	Precheck func() error

	isUnderstood bool
	known        []bool // for each change: another view admits it
}

// Receipt is what the sender is told.
type Receipt struct {
	Lease   time.Duration // 0 for a drain
	Notices []string
}

// Role is a view's part in a message.
type Role struct {
	Keys    policy.Keys // the grants that it gives
	IsFirst bool
}

// Understand says what a message means in the first view. It does so once.
func (t *Table) Understand(m *Message) {
	if m.isUnderstood {
		return
	}
	for i, c := range m.Changes {
		if c.Host != "" {
			m.Changes[i].Host = t.hostAmong(dnsutil.HostReadings(c.Host, m.Origin), c.Name)
		}
	}
	m.Changes = t.widen(m.Changes)
	m.known = make([]bool, len(m.Changes))
	m.isUnderstood = true
}

// Vet asks a view that is not the first, before the message applies in any. So it applies in all or in none.
func (t *Table) Vet(m *Message, keys policy.Keys, now time.Time) error {
	for i, c := range m.Changes {
		m.known[i] = m.known[i] || t.admit(keys, m.By.Key, c) == nil
	}
	_, err := t.Plan(m, Role{Keys: keys}, now)
	return err
}

// Plan returns the entries that a message makes in this view, or a [Refusal]. It changes nothing; see [Table.Merge].
func (t *Table) Plan(m *Message, role Role, now time.Time) ([]facts.Item, error) {
	t.Understand(m)
	// A repeat comes first, because it has itself undone its prerequisites.
	if t.isRepeat(m.By, m.Changes) {
		return nil, nil
	}
	if role.IsFirst {
		if err := t.admitAll(m, role.Keys); err != nil {
			return nil, err
		}
	}
	return t.plan(role.Keys, m.By, m.Changes, t.policy.GrantLease(m.Lease), now)
}

func (t *Table) admitAll(m *Message, keys policy.Keys) error {
	if m.Precheck != nil {
		if err := m.Precheck(); err != nil {
			return err
		}
	}
	for i, c := range m.Changes {
		if m.known[i] {
			continue
		}
		if err := t.admit(keys, m.By.Key, c); err != nil {
			return err
		}
	}
	return nil
}

// Report applies an agent's message.
func (t *Table) Report(m *Message, role Role, now time.Time) (Receipt, error) {
	items, err := t.Plan(m, role, now)
	if err != nil {
		return Receipt{}, err
	}
	t.Merge(items, false, now)
	return Receipt{t.policy.GrantLease(m.Lease), t.Notices(m)}, nil
}

// isRepeat reports whether this very message has been applied.
func (t *Table) isRepeat(by facts.Signature, changes []Change) bool {
	isApplied := func(item facts.Item) bool { return item.IsFrom(by) }
	return slices.ContainsFunc(changes, func(c Change) bool { return slices.ContainsFunc(t.overlapping(c), isApplied) })
}

package live

import (
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// SetCheck takes a check's verdict: why the record is down, or "" if it is up.
// The default record's verdict is the address's too.
func (t *Table) SetCheck(id RecordID, failure string, now time.Time) {
	if t.policy.CheckFor(id.Name) == nil || !t.has(id.Name, id.Address) {
		return
	}
	n := t.names[id.Name]
	records := n.recordsOf(id.Address)
	if !hasService(records, id.Service) {
		return
	}
	scope := ScopeService
	if record.Pick(records, record.Service{})[0].Service == id.Service {
		scope = ScopeAddress
	}

	changed := t.setVerdict(id, failure, scope, now)
	if scope == ScopeAddress {
		// The verdicts of records that are gone have stood in for this one.
		stoodIn := func(c *cell) bool { return c.Kind == Failure && !hasService(records, c.Service) }
		changed = t.drop(id.Name, id.Address, stoodIn) || changed
	}
	if changed {
		t.rebuild(n, now)
	}
}

// setVerdict reports whether the verdict is news.
func (t *Table) setVerdict(id RecordID, failure string, scope Scope, now time.Time) bool {
	h := t.hold(id.Name, id.Address)
	last := h.own(Failure, id.Service)
	if failure == "" {
		if h.passes(id.Service) {
			return false
		}
		h.passed = append(h.passed, id.Service)
		t.drop(id.Name, id.Address, func(c *cell) bool { return c.Kind == Failure && c.Service == id.Service })
		return true
	}
	if last != nil && last.Reason == failure && last.Scope == scope {
		return false
	}
	h.passed = slices.DeleteFunc(h.passed, func(service record.Service) bool { return service == id.Service })
	entry := &Entry{Version: now.UnixNano(), Scope: scope, Reason: failure}
	t.put(Item{ID{RecordID: id, Kind: Failure}, entry}, false)
	return true
}

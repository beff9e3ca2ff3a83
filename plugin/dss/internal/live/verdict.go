package live

import (
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// A name with more than manyMirrors takes its verdicts together, at the next tick. An answer
// for each would hold the checks up, make them late, and so bring more verdicts.
const manyMirrors = 64

// Outcome is how a record's check stands.
type Outcome uint8

// The outcomes. The first three leave an earlier pass or failure in force.
const (
	Undecided  Outcome = iota
	Suspect            // a try has failed, or is late
	Unsendable         // this host cannot send it
	Passing
	NoAnswer
	WrongAnswer
)

// Verdict is a check's word on a record.
type Verdict struct {
	Outcome Outcome
	Reason  string    // of a failure
	Version time.Time // of the content, if a pass has read that
}

// SetCheck takes a check's verdict. The default record's is the address's too.
func (t *Table) SetCheck(id RecordID, verdict Verdict, now time.Time) {
	if verdict.Outcome == Passing && t.addresses[id.Address][id.Name].isAllWell(id.Service, verdict.Version) {
		return // as nearly always, and what follows goes through all of the name's mirrors
	}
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

	isDecided := verdict.Outcome >= Passing
	changed := isDecided && t.setVerdict(id, verdict.Reason, scope, now)
	if isDecided && scope == ScopeAddress {
		// The verdicts of records that are gone have stood in for this one.
		stoodIn := func(c *leasedEntry) bool { return c.Kind == Failure && !hasService(records, c.Service) }
		changed = t.drop(id.Name, id.Address, stoodIn) || changed
	}
	if scope == ScopeAddress {
		h := t.stateOf(id.Name, id.Address)
		changed = h.setOutcome(verdict.Outcome, t.policy.Steered.Has(id.Name)) || changed
		if verdict.Outcome == Passing && !h.version.Equal(verdict.Version) {
			h.version = verdict.Version
			changed = true
		}
	}
	switch {
	case !changed:
	case len(n.roster.mirrors) > manyMirrors:
		t.rebuildAt(n, now)
	default:
		t.rebuild(n, now)
	}
}

// isAllWell takes nil.
func (h *addressState) isAllWell(service record.Service, version time.Time) bool {
	return h.passes(service) && h.checked == Passing && h.latest(Failure) == nil && h.version.Equal(version)
}

// setOutcome reports whether it changes an answer.
func (h *addressState) setOutcome(outcome Outcome, isSteered bool) bool {
	before := h.checked
	h.checked = outcome
	if outcome == Passing || outcome == Unsendable {
		h.isUnproven = false
	}
	isSuspicion := before == Passing && outcome == Suspect || before == Suspect && outcome == Passing
	return outcome != before && (isSteered || !isSuspicion)
}

// setVerdict reports whether the verdict is news.
func (t *Table) setVerdict(id RecordID, failure string, scope Scope, now time.Time) bool {
	h := t.stateOf(id.Name, id.Address)
	last := h.own(Failure, id.Service)
	if failure == "" {
		if h.passes(id.Service) {
			return false
		}
		h.passed = append(h.passed, id.Service)
		t.drop(id.Name, id.Address, func(c *leasedEntry) bool { return c.Kind == Failure && c.Service == id.Service })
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

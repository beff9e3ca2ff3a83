package live

import (
	"fmt"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/internal/overview"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Mirror is a DSS record with its live values.
type Mirror struct {
	record.DSS
	Host     string          // that its line names, or ""
	Reason   string          // for its state
	Drain    *overview.Drain // nil unless an admin has drained it
	Behind   time.Duration   // by how much its content is, once that counts
	Since    int64           // when this server first saw it in its state, in Unix seconds
	Answered bool            // its address is in the answer
	Left     bool            // it is a pool's member that has gone
	Unheard  bool            // a key has a grant for it, and has never reported

	doubted    bool // down only by a lease's end or a check, even while its flags do not say so
	leaseEnded bool
	reporting  bool // it has a running lease
	passing    bool
	checked    Outcome   // of the address
	unproven   bool      // a pool's member that has not passed a check
	isHeld     bool      // out, since it keeps failing
	failing    bool      // by its check, or by its agent's word
	past       *history  // nil if it has none
	version    time.Time // of its content, if the check reads that
	steerLoad  uint8
	price      *fastest.AtomicPrice // nil unless it reports under policy fastest

	attached, published dns.RR
}

// State is up, down or drained.
type State string

// The states.
const (
	StateUp      State = "up"
	StateDown    State = "down"
	StateDrained State = "drained"
)

// State returns the verdict on the record, whether or not it is answered.
func (m *Mirror) State() State {
	switch {
	case m.Flags.Has(record.Drained):
		return StateDrained
	case m.doubted || m.Flags.Has(record.Down):
		return StateDown
	}
	return StateUp
}

// HasNoVerdict reports whether this host cannot send the address's check.
func (m *Mirror) HasNoVerdict() bool { return m.checked == Unsendable }

// IsReporting reports whether LOAD is an agent's, and current.
func (m *Mirror) IsReporting() bool { return m.reporting }

// Label returns the address, with its host if it has one.
func (m *Mirror) Label() string {
	if m.Host == "" {
		return m.Address.String()
	}
	return fmt.Sprintf("%s (%s)", m.Address, m.Host)
}

// Cause is the reason, with what is known of a drain.
func (m *Mirror) Cause() string {
	if m.Drain == nil {
		return m.Reason
	}
	return m.Reason + " " + m.Drain.String()
}

// Published reports whether the record is served. A member that has left is
// not, since its address may be another machine's by now.
func (m *Mirror) Published() bool { return !m.Left || m.Answered }

// addressHealth is for an address's default record.
func (m *Mirror) addressHealth() addressHealth {
	s := addressHealth{
		family:    familyOfAddress(m.Address),
		priority:  m.Priority,
		drained:   m.Flags.Has(record.Drained),
		left:      m.Left || m.unproven,
		suspect:   m.checked == Suspect,
		replies:   m.checked == WrongAnswer || m.passing && !m.Flags.Has(record.Down),
		silent:    m.checked == NoAnswer,
		checkOnly: !m.leaseEnded,
		vouched:   m.reporting || m.passing,
	}
	switch {
	case m.Flags.Has(record.Down | record.Drained):
		s.health = out
	case m.doubted:
		s.health = doubted
	}
	return s
}

// evaluate gives a record its live values. A doubt sets no flag yet: the rules say
// whether it stands.
func (t *Table) evaluate(n *Name, i int) Mirror {
	m := Mirror{DSS: n.roster.mirrors[i].DSS, Host: n.roster.mirrors[i].Host, Reason: "as in the zone file"}
	if n.Signed {
		return m
	}
	byName := t.addresses[m.Address]
	m.Left = n.roster.isMember(n.roster.slotOf[i]) && t.hasLeft(n, m.Address)
	m.passing = byName[n.Owner].passes(m.Service)
	report := byName.report(n.Owner, m.Service)
	if report != nil {
		m.takeReport(report, t.policy.KeepOnExpiry)
		if t.policy.Fastest && m.reporting {
			m.price = byName.priceFor(n.Owner, report)
		}
	} else {
		neverHeard := byName[n.Owner].latest(Report) == nil
		m.Unheard = neverHeard && n.roster.slots[n.roster.slotOf[i]].isGranted
	}
	if h := byName[n.Owner]; h != nil {
		m.checked = h.checked
		m.unproven = h.isUnproven
		m.version = h.version
	}
	failure := byName.failure(n.Owner, m.Service)
	m.failing = failure != nil || report.running() && report.Down
	m.takeDoubts(failure)

	drain := byName.drain(n.Owner, m.Service)
	if drain.drains() {
		m.Drain = t.noteOn(n.Owner, drain)
	}
	switch {
	case m.Flags.Has(record.Drained):
		m.Reason = "drained in the zone file"
	case !drain.drains():
	case drain == byName[EveryName].wide(Drain):
		m.Flags |= record.Drained
		m.Reason = "drained by an admin, in the whole zone"
	default:
		m.Flags |= record.Drained
		m.Reason = "drained by an admin"
	}
	return m
}

func (m *Mirror) takeReport(report *Entry, keepOnExpiry bool) {
	m.Flags = m.Flags.With(record.Down, report.Down)
	m.reporting = !report.Expired
	if report.Expired && keepOnExpiry {
		m.Reason = "the lease expired, and on_expiry is keep"
	} else {
		m.Load = report.Load
		m.leaseEnded = report.Expired
		m.Reason = "reported by its agent"
	}
	if report.Down {
		m.Reason = "its agent reported it down"
	}
	if report.Down && report.Expired {
		m.Reason += ", and no report has come since"
	}
}

// takeDoubts takes a failed check, or nil.
func (m *Mirror) takeDoubts(failure *Entry) {
	switch {
	case m.Left && m.Flags.Has(record.Down):
		m.Reason = "it left the pool: its agent stopped"
	case m.Flags.Has(record.Down):
	case m.Left:
		m.doubted = true
		m.leaseEnded = true
		m.Reason = "it left the pool: the lease expired"
	case m.leaseEnded:
		m.doubted = true
		m.Reason = "the lease expired"
	case failure != nil:
		m.doubted = true
		m.Reason = failure.Reason
	case m.unproven:
		m.doubted = true
		m.Reason = "it has not passed a check yet"
	}
}

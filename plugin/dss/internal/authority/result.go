package authority

import "github.com/miekg/dns"

// Query is a question within the zone.
type Query struct {
	Name   Name
	Type   uint16
	DNSSEC bool // the DO bit
	Live   Live
	// Shared leaves an alias's target to the caller, unless it has records of its own here.
	Shared bool
}

// Live has the records that change while a zone is served, or from one query to
// the next. What it returns must stay as it is for as long as the result is used.
type Live interface {
	// SOA returns the zone's SOA, with the current serial.
	SOA() RRset
	// RRset returns the A, AAAA or DSS records of a name, by its number. The
	// TTL of an empty set says for how long it may be taken to stay empty.
	RRset(name int32, rrtype uint16) RRset
	Hinter
}

// Hinter has the addresses for HTTPS and SVCB records.
type Hinter interface {
	// Hint is [Live.RRset] for a target, which may be anywhere. It reports false
	// if the hints are to stay as they are written.
	Hint(target Name, rrtype uint16) (RRset, bool)
}

// Outcome is how a lookup ended, after any aliases.
type Outcome uint8

// The outcomes.
const (
	Found    Outcome = iota
	NoData           // the name has no such records
	NoName           // NXDOMAIN
	Referral         // the name is delegated
	Outside          // an alias leads out of the zone
	Endless          // aliases form a loop, or too long a chain
	TooLong          // a DNAME would give a name of over 255 bytes
)

// Part is an RRset in a reply.
type Part struct {
	Owner Name
	RRset
}

// Result is what a lookup found. It points into the zone, the query and itself,
// and keeps its room from one lookup to the next.
type Result struct {
	Answer, Authority, Additional []Part

	Outcome Outcome
	Name    Name  // at which it ended
	Node    *Node // that stands for the name: its own, a wildcard or the delegation; or nil
	// Wildcard is the first wildcard that was used, or nil.
	Wildcard *Node
	// IsLive is set if the answer ends with the first set that [Live.RRset] gave.
	IsLive bool

	room []byte
}

func (r *Result) reset() {
	*r = Result{Answer: r.Answer[:0], Authority: r.Authority[:0], Additional: r.Additional[:0], room: r.room[:0]}
}

// Rcode returns the response code, which after aliases is the last name's (RFC 6604 §3).
func (r *Result) Rcode() int {
	switch r.Outcome {
	case NoName:
		return dns.RcodeNameError
	case TooLong:
		return dns.RcodeYXDomain
	}
	return dns.RcodeSuccess
}

// IsAuthoritative returns the AA bit, which speaks of the first name (RFC 1035 §4.1.1).
func (r *Result) IsAuthoritative() bool { return r.Outcome != Referral || len(r.Answer) > 0 }

// lowered returns a name from a record's data, fit to be looked up.
func (r *Result) lowered(name Name) Name {
	r.room = name.AppendLower(r.room)
	return r.room[len(r.room)-len(name):]
}

func (r *Result) wildcardAt(encloser Name) Name {
	start := len(r.room)
	r.room = append(r.room, 1, '*')
	r.room = append(r.room, encloser...)
	return r.room[start:]
}

func has(section []Part, owner Name, rrtype uint16) bool {
	for i := range section {
		if section[i].Type == rrtype && string(section[i].Owner) == string(owner) {
			return true
		}
	}
	return false
}

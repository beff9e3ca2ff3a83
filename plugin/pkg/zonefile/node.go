package zonefile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// smallRRset is the size up to which comparing with each record beats an index.
const smallRRset = 128

// node is the records of one name.
type node struct {
	owner string
	sets  []*rrset
	dss   *dssName
	alias *aliasLine
}

type rrset struct {
	rrtype, covers uint16
	ttl            uint32
	hasTTL         bool
	at             position // of the first record
	records        []dns.RR
	one            [1]dns.RR // room for them
}

// spare hands out values from chunks. Among the records, which outlive them,
// they would leave gaps that nothing else could use.
type spare[T node | rrset] struct {
	free  []T
	chunk int // it doubles, since most zones are small
}

func (s *spare[T]) take() *T {
	if len(s.free) == 0 {
		s.chunk = min(max(2*s.chunk, 8), 512)
		s.free = make([]T, s.chunk)
	}
	value := &s.free[0]
	s.free = s.free[1:]
	return value
}

func (r *reader) node(owner string, at position) *node {
	if last := len(r.owners) - 1; last >= 0 && r.owners[last].owner == owner {
		return r.owners[last]
	}
	n := r.nodes[owner]
	if n == nil {
		n = r.spareNodes.take()
		n.owner = owner
		r.nodes[owner] = n
		r.owners = append(r.owners, n)
		r.checkDot(owner, at)
	}
	return n
}

// find returns the RRset of a type, or nil. The node may be nil.
func (n *node) find(rrtype uint16) *rrset {
	if n != nil {
		for _, set := range n.sets {
			if set.rrtype == rrtype {
				return set
			}
		}
	}
	return nil
}

// addresses returns the A records, and then the AAAA. The node may be nil.
func (n *node) addresses() (rrs []dns.RR) {
	for _, rrtype := range []uint16{dns.TypeA, dns.TypeAAAA} {
		if set := n.find(rrtype); set != nil {
			rrs = append(rrs, set.records...)
		}
	}
	return rrs
}

func (r *reader) rrset(n *node, rrtype, covers uint16, at position) *rrset {
	for _, set := range n.sets {
		if set.rrtype == rrtype && set.covers == covers {
			return set
		}
	}
	set := r.spareSets.take()
	*set = rrset{rrtype: rrtype, covers: covers, at: at}
	set.records = set.one[:0]
	n.sets = append(n.sets, set)
	return set
}

// textKey finds the records of a large RRset that may be equal.
type textKey struct {
	set  *rrset
	text string
}

// add reports false if the set has the record already.
func (r *reader) add(s *rrset, rr dns.RR) bool {
	index := func(rr dns.RR) (alike []dns.RR) {
		key := textKey{s, strings.ToLower(rr.String())}
		alike = r.byText[key]
		r.byText[key] = append(alike, rr)
		return alike
	}
	candidates := s.records
	if len(s.records) > smallRRset {
		candidates = index(rr)
	}
	if slices.ContainsFunc(candidates, func(old dns.RR) bool { return isDuplicate(old, rr) }) {
		return false
	}
	if s.records = append(s.records, rr); len(s.records) == smallRRset+1 {
		for _, old := range s.records {
			index(old)
		}
	}
	return true
}

// isDuplicate heeds the case of names in the types that are newer than RFC 3597 (its §7).
func isDuplicate(a, b dns.RR) bool {
	if !dns.IsDuplicate(a, b) {
		return false
	}
	switch a.(type) {
	case *dns.SVCB, *dns.HTTPS, *dns.NSEC, *dns.TALINK, *dns.HIP, *dns.IPSECKEY:
		return a.String() == b.String()
	}
	return true
}

func (r *reader) addRecord(n *node, set *rrset, rr dns.RR, at position) error {
	*rr.Header() = dns.RR_Header{Name: n.owner, Rrtype: set.rrtype, Class: dns.ClassINET}
	if !r.add(set, rr) {
		if set.rrtype != dns.TypeSOA { // a saved transfer ends as it began
			r.report.warn(at, "this record is listed twice; it is served once")
		}
		return nil
	}
	switch set.rrtype {
	case dns.TypeSOA, dns.TypeCNAME, dns.TypeDNAME:
		if len(set.records) > 1 {
			return fmt.Errorf("%s may have one %s record, and has one at %s", n.owner, typeName(set.rrtype), set.at)
		}
	case dns.TypeRRSIG:
		r.signed = true
	}
	if soa, ok := rr.(*dns.SOA); ok {
		r.soa = soa
	}
	return nil
}

package authority

import (
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// maxAliases is as many as BIND puts in one answer. A resolver asks again for the rest.
const maxAliases = 12

// search is one lookup under way.
type search struct {
	zone *Zone
	*Query
	result *Result
	// signs is set if the reply carries the zone file's signatures and proofs.
	signs bool
}

// Lookup answers a query.
func (z *Zone) Lookup(q *Query, r *Result) {
	r.reset()
	s := search{zone: z, Query: q, result: r, signs: z.signed && q.DNSSEC}
	r.Name = q.Name
	for aliases := 1; ; aliases++ {
		target := s.visit(r.Name)
		if target == nil {
			return
		}
		r.Name = r.lowered(target)
		r.Node = nil
		switch {
		case !r.Name.Within(z.apex.Name) || q.Shared && !z.hasOwn(r.Name):
			r.Outcome = Outside
			return
		case aliases == maxAliases || has(r.Answer, r.Name, dns.TypeCNAME):
			r.Outcome = Endless
			return
		}
	}
}

func (z *Zone) hasOwn(name Name) bool {
	n := z.closest(name)
	return n.cut != nil || len(n.Name) == len(name) && !n.IsEmpty()
}

// visit is step 3 of RFC 1034 §4.3.2. It returns the target of an alias to follow, or nil.
func (s *search) visit(name Name) Name {
	n := s.zone.closest(name)
	exists := len(n.Name) == len(name)
	switch cut := n.cut; {
	case cut == nil:
	case cut.isDelegation && (len(name) > len(cut.Name) || !s.isForParent(cut)):
		s.refer(cut)
		return nil
	case len(name) > len(cut.Name):
		return s.substitute(name, cut)
	}
	switch {
	case exists:
		return s.answerFrom(n, name, nil)
	case n.wildcard != nil:
		return s.answerFrom(n.wildcard, name, n)
	}
	s.denyName(name, n)
	return nil
}

// isForParent reports whether the type is on this side of a delegation (RFC 4035 §2.6).
func (s *search) isForParent(cut *Node) bool {
	return s.Type == dns.TypeDS || s.Type == dns.TypeNSEC && !cut.RRset(dns.TypeNSEC).IsEmpty()
}

// answerFrom answers from the name's own node, or from the wildcard of an encloser.
func (s *search) answerFrom(n *Node, name Name, encloser *Node) (target Name) {
	r := s.result
	r.Node = n
	rrtype := s.Type
	if rrtype == dns.TypeANY {
		rrtype = n.typeForANY()
	}
	if n.isAlias && followsAliases(rrtype) {
		target = n.Alias()
		rrtype = dns.TypeCNAME
	}
	if encloser != nil && r.Wildcard == nil {
		r.Wildcard = n
	}

	set := s.records(n, rrtype)
	switch {
	case rrtype == dns.TypeRRSIG && s.addSignatures(n, name):
	case rrtype == dns.TypeDNAME && has(r.Answer, name, rrtype): // it has led here
	case set.IsEmpty():
		s.denyType(name, encloser, set)
		return nil
	default:
		r.IsLive = s.isLive(n, rrtype)
		if IsBinding(rrtype) && !s.zone.signed {
			set = r.withHints(set, name, s.Live)
		}
		r.Answer = s.add(r.Answer, name, n, set)
		s.addHosts(set)
	}
	if encloser != nil && s.signs {
		s.proveExpansion(name, encloser)
	}
	return target
}

// followsAliases is false for the types that may stand beside a CNAME (RFC 4035 §2.5).
func followsAliases(rrtype uint16) bool {
	return rrtype != dns.TypeCNAME && rrtype != dns.TypeRRSIG && rrtype != dns.TypeNSEC && rrtype != dns.TypeKEY
}

// typeForANY chooses one RRset, as RFC 8482 §4.1 allows.
func (n *Node) typeForANY() uint16 {
	if !n.RRset(dns.TypeSOA).IsEmpty() {
		return dns.TypeSOA
	}
	for _, set := range n.sets {
		if set.Type != dns.TypeRRSIG && set.Type != dns.TypeNSEC && set.Type != dns.TypeDS {
			return set.Type
		}
	}
	return record.Type // which a name with only pools has
}

func (s *search) isLive(n *Node, rrtype uint16) bool {
	return n.Live != NotLive && IsLiveType(rrtype) && !s.signs
}

// records returns a node's records as they are now.
func (s *search) records(n *Node, rrtype uint16) RRset {
	switch {
	case s.isLive(n, rrtype):
		return s.Live.RRset(n.Live, rrtype)
	case rrtype == dns.TypeSOA && n == s.zone.apex:
		return s.Live.SOA()
	}
	return n.RRset(rrtype)
}

// add appends a node's set to a section, with its signatures if they are wanted.
func (s *search) add(section []Part, owner Name, n *Node, set RRset) []Part {
	section = append(section, Part{owner, set})
	if !s.signs {
		return section
	}
	signatures := n.find(dns.TypeRRSIG, set.Type)
	if signatures.IsEmpty() {
		return section
	}
	signatures.TTL = min(signatures.TTL, set.TTL)
	return append(section, Part{owner, signatures})
}

// addSignatures answers a query for RRSIG, and reports whether there are any.
func (s *search) addSignatures(n *Node, owner Name) (found bool) {
	for _, set := range n.sets {
		if set.Type == dns.TypeRRSIG {
			s.result.Answer = append(s.result.Answer, Part{owner, set})
			found = true
		}
	}
	return found
}

// substitute follows RFC 6672 §3.2.
func (s *search) substitute(name Name, n *Node) (target Name) {
	r := s.result
	dname := n.RRset(dns.TypeDNAME)
	if !has(r.Answer, n.Name, dns.TypeDNAME) {
		r.Answer = s.add(r.Answer, n.Name, n, dname)
	}
	prefix := name[:len(name)-len(n.Name)]
	length := len(prefix) + len(dname.first())
	if length > MaxNameLen {
		r.Outcome = TooLong
		return nil
	}
	start := len(r.room)
	r.room = binary.BigEndian.AppendUint16(r.room, uint16(length))
	r.room = append(r.room, prefix...)
	r.room = append(r.room, dname.first()...)
	alias := RRset{Data: r.room[start:], TTL: dname.TTL, Type: dns.TypeCNAME}
	r.Answer = append(r.Answer, Part{name, alias})
	if s.Type == dns.TypeCNAME || s.Type == dns.TypeANY {
		return nil
	}
	return alias.first()
}

func (s *search) refer(cut *Node) {
	r := s.result
	r.Outcome = Referral
	r.Node = cut
	servers := cut.RRset(dns.TypeNS)
	r.Authority = append(r.Authority, Part{cut.Name, servers})
	ds := cut.RRset(dns.TypeDS)
	if s.signs && !ds.IsEmpty() {
		r.Authority = s.add(r.Authority, cut.Name, cut, ds)
	} else if s.signs {
		s.proveTypes(cut.Name)
	}
	s.addGlue(cut, servers)
}

func (s *search) denyName(name Name, encloser *Node) {
	s.result.Outcome = NoName
	soa := s.negativeSOA()
	if s.Type == dns.TypeSOA {
		soa.TTL = 0 // as in BIND: who looks for a name's zone may be about to add the name
	}
	s.addSOA(soa)
	if s.signs {
		s.proveNoName(name, encloser)
	}
}

// denyType takes the wildcard's encloser or nil, and the empty set that was found.
func (s *search) denyType(name Name, encloser *Node, empty RRset) {
	s.result.Outcome = NoData
	soa := s.negativeSOA()
	if s.isLive(s.result.Node, empty.Type) {
		soa.TTL = min(soa.TTL, empty.TTL)
	}
	s.addSOA(soa)
	switch {
	case !s.signs:
	case encloser == nil:
		s.proveTypes(name)
	default:
		s.proveWildcardTypes(name, encloser)
	}
}

// negativeSOA has the TTL of RFC 2308 §3.
func (s *search) negativeSOA() RRset {
	soa := s.Live.SOA()
	soa.TTL = min(soa.TTL, binary.BigEndian.Uint32(soa.Data[len(soa.Data)-4:]))
	return soa
}

func (s *search) addSOA(soa RRset) {
	apex := s.zone.apex
	s.result.Authority = s.add(s.result.Authority, apex.Name, apex, soa)
}

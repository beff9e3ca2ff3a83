package authority

import (
	"slices"

	"github.com/miekg/dns"
)

// The proofs of RFC 4035 §3.1.3 and, where the zone has NSEC3, of RFC 5155 §7.2.

// proveTypes shows which types an existing name has.
func (s *search) proveTypes(name Name) {
	if s.zone.nsec3.isEmpty() {
		s.addNSEC(name)
	} else {
		s.proveEncloser(name, name)
	}
}

// proveNoName shows that neither the name nor a wildcard for it exists.
func (s *search) proveNoName(name Name, encloser *Node) {
	if s.zone.nsec3.isEmpty() {
		s.addNSEC(name)
		s.addNSEC(s.result.wildcardAt(encloser.Name))
	} else {
		proven := s.proveEncloser(name, encloser.Name)
		s.addNSEC3(s.result.wildcardAt(proven))
	}
}

// proveExpansion shows that no closer name stood in a wildcard's way.
func (s *search) proveExpansion(name Name, encloser *Node) {
	if s.zone.nsec3.isEmpty() {
		s.addNSEC(name)
	} else {
		s.addNSEC3(name.below(encloser.Name))
	}
}

// proveWildcardTypes shows that a wildcard answers for the name, and which types it has.
func (s *search) proveWildcardTypes(name Name, encloser *Node) {
	if s.zone.nsec3.isEmpty() {
		s.addNSEC(name)
		s.addNSEC(encloser.wildcard.Name)
	} else {
		s.proveEncloser(name, encloser.Name)
		s.addNSEC3(encloser.wildcard.Name)
	}
}

// proveEncloser adds the closest encloser proof (RFC 5155 §7.2.1), and returns
// that encloser. Under opt-out it may be above the one that exists.
func (s *search) proveEncloser(name, encloser Name) Name {
	for {
		n, matches := s.zone.nsec3.find(encloser)
		if matches || len(encloser) == len(s.zone.apex.Name) {
			s.addProof(n, dns.TypeNSEC3)
			break
		}
		encloser = encloser.Parent()
	}
	if len(encloser) < len(name) {
		s.addNSEC3(name.below(encloser))
	}
	return encloser
}

// addNSEC adds the record that matches or covers a name.
func (s *search) addNSEC(name Name) {
	i, matches := slices.BinarySearchFunc(s.zone.nsec, name, func(n *Node, name Name) int { return compare(n.Name, name) })
	if !matches {
		i--
	}
	if i >= 0 {
		s.addProof(s.zone.nsec[i], dns.TypeNSEC)
	}
}

// addNSEC3 adds the record that matches or covers a name.
func (s *search) addNSEC3(name Name) {
	n, _ := s.zone.nsec3.find(name)
	s.addProof(n, dns.TypeNSEC3)
}

func (s *search) addProof(n *Node, rrtype uint16) {
	r := s.result
	if !has(r.Authority, n.Name, rrtype) {
		r.Authority = s.add(r.Authority, n.Name, n, n.RRset(rrtype))
	}
}

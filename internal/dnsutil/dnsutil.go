// Package dnsutil tells whether a name is in a zone, and signatures from other records.
// The helpers of CoreDNS and miekg/dns allocate, which shows on the query path.
// Names and zones are absolute and in lower case.
package dnsutil

import (
	"slices"

	"github.com/miekg/dns"
)

// Within reports whether a name is the zone's origin or below it.
func Within(name, zone string) bool {
	start := 0
	for end := false; !end && len(name)-start > len(zone); {
		start, end = dns.NextLabel(name, start)
	}
	return zone == "." || name[start:] == zone
}

// WithinAny reports whether a name is within any of the zones.
func WithinAny(zones []string, name string) bool {
	return slices.ContainsFunc(zones, func(zone string) bool { return Within(name, zone) })
}

// Covered returns the type that a signature covers, or 0 for another record.
func Covered(rr dns.RR) uint16 {
	if signature, ok := rr.(*dns.RRSIG); ok {
		return signature.TypeCovered
	}
	return 0
}

// HasSignature reports whether any of the records is a signature.
func HasSignature(rrs []dns.RR) bool {
	return slices.ContainsFunc(rrs, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeRRSIG })
}

// WantsDNSSEC reports whether a query has the DO bit.
func WantsDNSSEC(r *dns.Msg) bool {
	opt := r.IsEdns0()
	return opt != nil && opt.Do()
}

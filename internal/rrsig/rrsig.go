// Package rrsig tells signatures from other records.
package rrsig

import (
	"slices"

	"github.com/miekg/dns"
)

// Covered returns the type that a signature covers, or 0 for another record.
func Covered(rr dns.RR) uint16 {
	if signature, ok := rr.(*dns.RRSIG); ok {
		return signature.TypeCovered
	}
	return 0
}

// In reports whether any of the records is a signature.
func In(rrs []dns.RR) bool {
	return slices.ContainsFunc(rrs, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeRRSIG })
}

// Package zoneset tells whether a name is in a zone. CoreDNS's own helpers
// allocate, which shows on the query path. Names and zones are absolute and in
// lower case.
package zoneset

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

// Contains reports whether a name is within any of the zones.
func Contains(zones []string, name string) bool {
	return slices.ContainsFunc(zones, func(zone string) bool { return Within(name, zone) })
}

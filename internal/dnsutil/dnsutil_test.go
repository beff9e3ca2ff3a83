package dnsutil

import (
	"testing"

	"github.com/miekg/dns"
)

func TestWithinAgreesWithTheLibrary(t *testing.T) {
	names := []string{".", "b.", "ab.", "a.b.", `a\.b.`, `a\\.b.`, "c.a.b.", "b.c."}
	for _, name := range names {
		for _, zone := range names {
			if got := Within(name, zone); got != dns.IsSubDomain(zone, name) {
				t.Errorf("%s within %s: %v", name, zone, got)
			}
		}
	}
}

package dss

import (
	"errors"
	"fmt"
	"testing"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

func TestNoErrorOfAnUpdatePassesForASuccess(t *testing.T) {
	for err, want := range map[error]int{
		errors.New("a fault"): dns.RcodeServerFailure,
		fmt.Errorf("wrapped: %w", live.Refuse(dns.RcodeRefused, "no")): dns.RcodeRefused,
	} {
		if got := refusalOf(err).Rcode; got != want {
			t.Errorf("%v gives %s", err, dns.RcodeToString[got])
		}
	}
}

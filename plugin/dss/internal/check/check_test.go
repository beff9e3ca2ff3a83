package check

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/pkg/probe"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// name has one address, with a record for each port. The last is the default.
func name(owner string, ports ...uint16) *zonefile.Name {
	n := &zonefile.Name{Owner: owner}
	for i, port := range ports {
		d := record.DSS{Address: netip.IPv6Loopback(), Service: record.Service{Protocol: record.TCP, Port: port}}
		n.Mirrors = append(n.Mirrors, zonefile.Mirror{DSS: d, Default: i == len(ports)-1})
	}
	return n
}

func TestASharedTargetIsCheckedOnceAndOurErrorsAreNoVerdict(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// f fails, s is silent, L is an error of ours, and p passes.
		results, verdicts, warnings := "fsLLLfpLp", "", 0
		c := Checker{
			Warn: func(*Job, error) { warnings++ },
			Verdict: func(job *Job, failure string) {
				verdicts += fmt.Sprint(len(job.Records), map[bool]string{true: "up ", false: "down "}[failure == ""])
			},
			Probe: func(ctx context.Context, _ Target) error {
				result := results[0]
				if results = results[1:]; result == 's' {
					<-ctx.Done()
				}
				return map[byte]error{'f': errors.New("refused"), 's': ctx.Err(), 'L': probe.ErrLocal}[result]
			},
		}
		policy := live.Policy{Checks: []live.Check{{Interval: 10 * time.Second}}}
		for _, wait := range []time.Duration{18 * time.Second, 68 * time.Second} { // a reload between them
			c.Start(Jobs([]*zonefile.Name{name("a.", 80), name("b.", 80)}, &policy))
			time.Sleep(wait)
		}
		c.Stop()
		if verdicts != "2up 2up 2down 2down 2up " || warnings != 2 || results != "" {
			t.Errorf("got %q, with %d warnings and %q left", verdicts, warnings, results)
		}
	})
}

func TestWhichURLIsChecked(t *testing.T) {
	policy := live.Policy{Checks: []live.Check{{Scheme: "https", Path: "/ok"}}}
	for want, n := range map[string]*zonefile.Name{
		"https://a/ok": name("a.", 80, 25), "https://b:8443/ok": name("b.", 25, 8443), "https://dss-check.c/ok": name("*.c.", 443),
	} {
		var got []string
		for target := range Jobs([]*zonefile.Name{n}, &policy) {
			got = append(got, target.URL)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

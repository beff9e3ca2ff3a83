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

// checkScript runs a checker on results: f fails, s is silent, L is an error of
// ours, and p passes. It returns each verdict, after the second in which it came.
func checkScript(t *testing.T, results string, during time.Duration) (events string) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		note := func(what string) { events += fmt.Sprintf("%.0f:%s ", time.Since(start).Seconds(), what) }
		c := New(func(job *Job, failure string) {
			note(fmt.Sprint(len(job.Records), map[bool]string{true: "up", false: "down"}[failure == ""]))
		})
		c.warn = func(*Job, error) { note("warning") }
		c.probe = func(ctx context.Context, _ Target) error {
			result := results[0]
			results = results[1:]
			if result == 's' {
				<-ctx.Done()
			}
			return map[byte]error{'f': errors.New("refused"), 's': ctx.Err(), 'L': probe.ErrLocal}[result]
		}
		policy := live.Policy{Checks: []live.Check{{Interval: 10 * time.Second}}}
		for range 2 { // a reload halfway
			c.Set(func() map[Target]*Job { return Jobs([]*zonefile.Name{name("a.", 80), name("b.", 80)}, &policy) })
			time.Sleep(during / 2)
		}
		c.Stop()
		if results != "" {
			t.Errorf("%q was left", results)
		}
	})
	return events
}

func TestASharedTargetIsCheckedOnceAndOurErrorsAreNoVerdict(t *testing.T) {
	const want = "0:2up 10:2up 25:2up 30:warning 60:2down 70:2down 80:warning 90:2up "
	if got := checkScript(t, "ppfsLLLfpLp", 98*time.Second); got != want {
		t.Errorf("got %q", got)
	}
}

func TestTheFirstTriesFollowAtOnceAndOneIsNoVerdict(t *testing.T) {
	for results, want := range map[string]string{
		"ffff": "0:2down 10:2down ", "sssf": "15:2down 20:2down ", "fppp": "0:2up 10:2up ", "pffp": "",
	} {
		during := 18 * time.Second
		if results[0] == 's' {
			during = 22 * time.Second
		}
		if got := checkScript(t, results, during); got != want {
			t.Errorf("%s: got %q, want %q", results, got, want)
		}
	}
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

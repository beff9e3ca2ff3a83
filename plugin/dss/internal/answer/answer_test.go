package answer

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/health"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

var now = time.Unix(1e9, 0)

// wideAndSlim has a host with three addresses, and a host with one.
const wideAndSlim = `$TTL 60
@ SOA a. b. 1 1 1 1 1
  NS a.
wide A 192.0.2.1
     A 192.0.2.2
     A 192.0.2.3
slim A 192.0.2.4
www DSS wide 0 0 0 0 0 TCP 80 0 0 0 0
    DSS slim
`

// answerOf lets a test change the facts of each record. Only slim is on the first route.
func answerOf(t *testing.T, steering Steering, change func(records []health.Facts)) *Answer {
	path := filepath.Join(t.TempDir(), "db")
	if err := os.WriteFile(path, []byte(wideAndSlim), 0o600); err != nil {
		t.Fatal(err)
	}
	zone, report := zonefile.Read(path, "test")
	if zone == nil {
		t.Fatal(report.Err())
	}
	n := &Name{Name: zone.Names[0]}
	n.Prepare(true, 10*time.Second)
	steering.Traits = func(address netip.Addr) Traits { return Traits{Weight: 1, Tiers: []uint8{address.As4()[3] / 4}} }
	roster := NewRoster(n, n.Mirrors, nil, steering, nil)
	in := health.Input{Layout: roster.Layout, MinUp: 25}
	for _, m := range roster.Records {
		in.Records = append(in.Records, health.Facts{DSS: m.DSS, Host: m.Host})
	}
	change(in.Records)
	return New(roster, health.Decide(&in, new(health.Result), now), nil)
}

func firstIsDown(records []health.Facts) { records[0].Report = &facts.Entry{Down: true} }

func TestAnAnswerHasTheAddressesThatAreUpAndEveryRecordIsPublished(t *testing.T) {
	a := answerOf(t, Steering{}, firstIsDown)
	set := a.For(dns.TypeA)
	if got := fmt.Sprint(len(set.Answer), len(set.Attached), len(a.For(record.Type).Answer), len(a.All()), set.Answer[0].Header().Ttl); got != "3 3 4 7 10" {
		t.Errorf("addresses, attached, published and transferred records, and the TTL: %s", got)
	}
}

func TestAMirrorsWeightIsSplitAmongItsAddressesThatAreUp(t *testing.T) {
	var shares []float64
	for _, address := range answerOf(t, Steering{Count: 1}, firstIsDown).Addresses(dns.TypeA) {
		shares = append(shares, address.HeadroomShare)
	}
	if got := fmt.Sprint(shares); got != "[0 0.25 0.25 0.5]" {
		t.Error(got)
	}
}

func TestARouteWithOnlyKeepsADeadMirrorButNoMemberThatHasLeft(t *testing.T) {
	steering := Steering{Count: 1, IsFastest: true, Routing: NewRouting([]policy.Route{{IsOnly: true}})}
	for hasLeft, want := range map[bool]string{false: "[192.0.2.4]", true: "[192.0.2.1 192.0.2.2 192.0.2.3]"} {
		a := answerOf(t, steering, func(records []health.Facts) {
			records[3].Report = &facts.Entry{Expired: true}
			records[3].HasLeft = hasLeft
		})
		var addresses []netip.Addr
		for _, step := range a.AppendSteps(nil, dns.TypeA, 0) {
			addresses = append(addresses, a.Routables(dns.TypeA)[step.Index].Address)
		}
		if got := fmt.Sprint(addresses); got != want {
			t.Errorf("left: %v; the route leads to %s", hasLeft, got)
		}
	}
}

func TestABusyMirrorIsTheLastTierWhileTheOthersAreFull(t *testing.T) {
	for load, want := range map[uint8]string{230: "[0]", 231: "[0 256 256 256]"} {
		a := answerOf(t, Steering{Count: 1, IsFastest: true}, func([]health.Facts) {})
		in := health.Input{Layout: a.roster.Layout, MinUp: 100}
		for _, m := range a.roster.Records[:3] {
			in.Records = append(in.Records, health.Facts{DSS: m.DSS, Check: facts.Check{Outcome: facts.Busy}, Failure: new(facts.Entry)})
		}
		in.Records = append(in.Records, health.Facts{DSS: a.roster.Records[3].DSS, Report: &facts.Entry{Load: load}})
		var tiers []int
		for _, c := range New(a.roster, health.Decide(&in, &a.Result, now), nil).Candidates(dns.TypeA) {
			tiers = append(tiers, c.rated.Tier)
		}
		if got := fmt.Sprint(tiers); got != want {
			t.Errorf("at LOAD %d: %s", load, got)
		}
	}
}

func TestRecentAnswersAreThoseOfTheLastMinute(t *testing.T) {
	a := answerOf(t, Steering{Count: 1}, firstIsDown)
	for _, slot := range []int{1, 3, 3, 3} {
		a.NoteFirst(slot, now)
	}
	if got := fmt.Sprint(a.RecentShares(now), a.RecentShares(now.Add(time.Minute))); got != "[0 0.25 0 0.75] [0 0 0 0]" {
		t.Error(got)
	}
}

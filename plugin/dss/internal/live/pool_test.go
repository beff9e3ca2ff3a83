package live

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const poolLine = "w DSS 192.0.2.64/26 0 5 0 0 0 TCP 80 0 0 0 0\n"

func unchecked(p *policy.Policy) { p.Checks = nil }

func TestACheckedMemberCountsOnlyOnceItHasPassed(t *testing.T) {
	lines := mirrorLines("w", 80, 1) + poolLine
	f := newFixture(t, 0, lines, nil)
	for n := 64; n < 72; n++ {
		f.send("agent.", n, 0, 0)
	}
	f.answers(owner, "1")
	for n := 66; n < 72; n++ {
		f.SetCheck(recordID(n), refused, f.now)
	}
	f.answers(owner, "1")
	f.SetCheck(recordID(64), passing, f.now)
	f.SetCheck(recordID(65), facts.Verdict{Outcome: facts.Unsendable}, f.now)
	f.answers(owner, "1 64 65")

	f.policy.MinUp = 50
	f.restart(lines)
	f.answers(owner, "1 64 65")

	// Another machine gets the address.
	f.SetCheck(recordID(64), passing, f.now)
	f.sendWhole("agent.", owner, 64, record.Down, time.Second)
	f.send("agent.", 64, 0, 0)
	f.answers(owner, "1 65")
	f.SetCheck(recordID(64), passing, f.now)
	f.answers(owner, "1 64 65")
}

func TestAMemberJoinsWithItsLinesFields(t *testing.T) {
	f := newFixture(t, 1, poolLine+" DSS 192.0.2.96/27 1\n DSS 192.0.2.96/27 2 5 0 0 0 TCP 25\n", unchecked)
	f.sendWhole("agent.", policy.EveryName, 100, 0, time.Minute)
	f.send("agent.", 70, 7, 0)
	var got []string
	for _, rr := range f.names[owner].Answer().For(record.Type).Answer[1:] {
		d, _ := record.FromRR(rr)
		got = append(got, fmt.Sprint(d.Address, " ", d.Priority, d.Load, " ", d.Service, " ", d.Flags))
	}
	if want := "192.0.2.70 0 7 tcp/80 0, 192.0.2.100 1 9 tcp/80 0, 192.0.2.100 2 9 tcp/25 default"; strings.Join(got, ", ") != want {
		t.Errorf("got %q", got)
	}
	for _, key := range []string{"agent.", "ops."} {
		if _, err := f.try(key, 130, 0, record.Drained); err == nil {
			t.Errorf("%s reached outside the pool", key)
		}
	}
	if _, err := f.try("ops.", 71, 0, record.Drained); err == nil {
		t.Error("a name drained an address that it does not have")
	}
}

func TestAMemberLeavesWhateverOnExpirySays(t *testing.T) {
	f := newFixture(t, 0, poolLine, func(p *policy.Policy) { p.KeepOnExpiry, p.MinUp, p.Checks = true, 50, nil })
	f.answers(owner, "")
	for n := 64; n < 70; n++ {
		f.send("agent.", n, 1, 0)
	}
	f.sendWhole("agent.", owner, 64, 0, time.Hour)
	f.sendWhole("agent.", owner, 65, record.Down, time.Hour)   // its service fails
	f.sendWhole("agent.", owner, 66, record.Down, time.Second) // its agent stops
	f.answers(owner, "64 67 68 69")
	f.pass(time.Minute)
	f.answers(owner, "64")
	a := f.names[owner].Answer()
	if published := len(a.For(record.Type).Answer); published != 2 || a.Members() != 2 {
		t.Errorf("%d records, %d members", published, a.Members())
	}
	f.pass(time.Hour)
	f.answers(owner, "64 67 68 69")
}

func TestAMemberIsForgottenOnlyWhileAnotherIsUp(t *testing.T) {
	f := newFixture(t, 0, poolLine, unchecked)
	for n := 64; n <= 67; n++ {
		f.send("agent.", n, 1, 0)
	}
	f.send("ops.", 65, 0, record.Drained)
	f.sendWhole("ops.", policy.EveryName, 66, record.Drained, 0)
	f.send("ops.", 67, 0, record.Drained)
	f.pass(time.Minute)
	f.pass(5 * time.Hour)
	f.answers(owner, "64")

	// The silence was ours, and the agents come back one by one.
	f.sendWhole("agent.", owner, 64, 0, day)
	f.pass(time.Minute)
	f.sendWhole("agent.", owner, 67, 0, day)
	f.pass(time.Minute)
	if got := fmt.Sprint(f.names[owner].roster.Members); got != "[192.0.2.64 192.0.2.67]" {
		t.Errorf("the members are %s", got)
	}
	f.restart(poolLine)
	f.send("agent.", 65, 1, 0)
	f.send("agent.", 66, 1, 0)
	f.answers(owner, "64 65")
	if len(f.notices) != 1 || !strings.Contains(f.notices[0], "192.0.2.66 is drained in the whole zone") {
		t.Errorf("the agent was told %q", f.notices)
	}

	f.pass(time.Minute)
	f.pass(time.Hour - time.Minute)
	if !f.has(owner, address(65)) {
		t.Error("it was forgotten within the hour")
	}
}

func TestChurnLeavesNothingBehind(t *testing.T) {
	f := newFixture(t, 1, "w DSS 192.0.0.0/16\n", nil)
	join := func(i int, lease time.Duration) error {
		_, err := f.apply("agent.", owner, record.DSS{Address: netip.AddrFrom4([4]byte{192, 0, byte(10 + i/256), byte(i)})}, lease)
		return err
	}
	for i := range 1200 {
		if err := join(i, time.Second); err != nil {
			t.Fatal(err)
		}
		f.pass(time.Second)
	}
	if len(f.Items()) != protocol.RecordsPerName-1 || len(f.names[owner].Answer().For(dns.TypeA).Answer) != 1 {
		t.Errorf("%d entries", len(f.Items()))
	}
	f.pass(forgetAfter)
	if f.addressesHeld() != 0 {
		t.Errorf("%d addresses are still held", f.addressesHeld())
	}

	for i := range protocol.RecordsPerName {
		if err := join(i, time.Hour); (err != nil) != (i == protocol.RecordsPerName-1) {
			t.Fatalf("member %d: %v", i, err)
		}
	}
}

func TestAServerThatWasLongAwayBringsNoMemberBackToACluster(t *testing.T) {
	for want, change := range map[string]func(*policy.Policy){"64 65": nil, "65": clustered} {
		f := newFixture(t, 0, poolLine, change)
		f.send("agent.", 64, 1, 0)
		f.sendWhole("agent.", owner, 65, 0, day)
		f.now = f.now.Add(2 * time.Hour)
		f.restart(poolLine)
		f.answers(owner, want)
	}
}

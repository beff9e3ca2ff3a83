package live

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/health"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// outFor returns how many seconds pass until mirror 1 is up.
func (f *fixture) outFor() (seconds int) {
	for ; f.names[owner].Answer().Mirrors[0].State() != health.StateUp && seconds < 3600; seconds++ {
		f.pass(time.Second)
	}
	return seconds
}

// outage has mirror 1 fail for 20 s.
func (f *fixture) outage() {
	f.SetCheck(recordID(1), refused, f.now)
	f.pass(20 * time.Second)
	f.SetCheck(recordID(1), passing, f.now)
}

func TestAMirrorThatKeepsFailingMustStayWellForLongerEachTime(t *testing.T) {
	f := newFixture(t, 2, "", nil)
	var holds []int
	for range 9 {
		f.outage()
		f.edit(mirrorLines("w", 80, 1, 2))
		holds = append(holds, f.outFor())
	}
	f.pass(time.Hour)
	f.outage()
	holds = append(holds, f.outFor())
	if want := []int{0, 10, 20, 40, 80, 160, 320, 600, 600, 10}; !slices.Equal(holds, want) {
		t.Errorf("it was held for %v s, want %v", holds, want)
	}
	if f.logged("192.0.2.1 tcp/80 is down: it keeps failing, so it must stay well for 10m0s") != 2 {
		t.Errorf("the log has %q", f.log)
	}
}

func TestWhichOutagesCount(t *testing.T) {
	report := func(flags record.Flags, lease time.Duration) func(*fixture) {
		return func(f *fixture) {
			f.sendWhole("agent.", owner, 1, flags, lease)
			f.sendWhole("agent.", owner, 1, 0, time.Hour)
		}
	}
	for why, c := range map[string]struct {
		policy       func(*policy.Policy)
		outage       func(*fixture)
		addressState int
	}{
		"its agent reports it down": {nil, report(record.Down, time.Hour), 20},
		"the same, without a check": {func(p *policy.Policy) { p.Checks = nil }, report(record.Down, time.Hour), 0},
		"its agent restarts":        {nil, report(record.Down, time.Second), 0},
		"its agent and the check both see it": {nil, func(f *fixture) {
			f.sendWhole("agent.", owner, 1, record.Down, time.Hour)
			f.outage()
			f.sendWhole("agent.", owner, 1, 0, time.Hour)
		}, 20},
		"it is drained meanwhile": {nil, func(f *fixture) {
			f.send("ops.", 1, 0, record.Drained)
			f.outage()
			f.send("ops.", 1, 0, 0)
		}, 0},
		"no priority holds meanwhile": {nil, func(f *fixture) {
			f.SetCheck(recordID(1), refused, f.now)
			f.SetCheck(recordID(2), refused, f.now)
			f.SetCheck(recordID(2), passing, f.now)
			f.SetCheck(recordID(1), passing, f.now)
		}, 0},
	} {
		f := newFixture(t, 2, "", c.policy)
		for range 3 {
			c.outage(f)
		}
		if got := f.outFor(); got != c.addressState {
			t.Errorf("%s three times: it is held for %d s, want %d", why, got, c.addressState)
		}
	}
}

func TestAServerThatWasCutOffGivesTheFirstMirrorBackNoLead(t *testing.T) {
	f := newFixture(t, 3, "", underFastest)
	for n := 1; n <= 3; n++ {
		f.send("agent.", n, 0, 0)
		f.SetCheck(recordID(n), refused, f.now)
	}
	f.pass(time.Minute)
	for n := 1; n <= 3; n++ {
		f.SetCheck(recordID(n), passing, f.now)
	}
	f.send("agent.", 1, 0, 0)
	f.pass(5 * time.Second)
	f.send("agent.", 2, 0, 0)
	f.answers(owner, "1 2 3")
	if withheld := f.rated(owner, 2).Withheld; withheld > 0 {
		t.Errorf("%g of the second's clients are withheld", withheld)
	}
	f.pass(5 * time.Second)
	f.answers(owner, "1 2")
}

// changeCounter hears of what would raise a serial.
type changeCounter struct {
	logbook
	changes int
}

func (c *changeCounter) AnswerChanged(bool)          { c.changes++ }
func (c *changeCounter) EntryChanged(facts.ID, bool) { c.changes++ }

func TestASuspectIsNotDrawnAndNothingElseChanges(t *testing.T) {
	f := newFixture(t, 2, "", underFastest)
	f.SetCheck(recordID(1), passing, f.now)
	heard := new(changeCounter)
	f.observer = heard
	drawn := func() string {
		a := f.names[owner].Answer()
		return fmt.Sprint(len(a.Candidates(dns.TypeA)), a.Steer(nil, dns.TypeA, 2, func() float64 { return 0 }), " ", lastBytes(a.All()))
	}
	f.SetCheck(recordID(1), facts.Verdict{Outcome: facts.Suspect}, f.now)
	f.want("1 2 | 1:5 2:5")
	while := drawn()
	f.SetCheck(recordID(1), passing, f.now)
	if after := drawn(); while != "1 [1] 1 2" || after != "2 [0 1] 1 2" || f.rated(owner, 1).Withheld > 0 {
		t.Errorf("while it is suspect: %s; afterwards: %s", while, after)
	}
	if heard.changes > 0 || len(heard.logbook) > 0 {
		t.Errorf("%d changes, and the log has %q", heard.changes, heard.logbook)
	}
}

func TestALargeNameTakesItsVerdictsTogether(t *testing.T) {
	f := newFixture(t, 200, "", nil)
	heard := new(changeCounter)
	f.observer = heard
	for n := 3; n <= 102; n++ {
		f.SetCheck(recordID(n), refused, f.now)
	}
	heard.changes = 0 // those of the entries
	f.pass(0)
	if answered := len(f.names[owner].Answer().For(dns.TypeA).Answer); answered != 100 || heard.changes != 1 {
		t.Errorf("%d are answered, after %d changes", answered, heard.changes)
	}
}

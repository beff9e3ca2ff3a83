package live

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

func underFastest(p *policy.Policy) {
	p.Steered.All = fastest.Auto
	p.Fastest = true
}

// rated returns a name's mirror as a query would find it now.
func (f *fixture) rated(name string, n int) (m fastest.Mirror) {
	f.t.Helper()
	candidates := f.names[name].Answer().Candidates(dns.TypeA)
	i := slices.IndexFunc(candidates, func(c answer.Candidate) bool { return c.Address == address(n) })
	if i < 0 {
		f.t.Fatalf("%s is no candidate", address(n))
	}
	candidates[i].Rate(&m, f.now)
	return m
}

// answer gives a slot of a name to some caches that have not asked before.
func (f *fixture) answer(name string, slot, caches int) {
	for range caches {
		f.messages++
		q := fastest.Question{Sender: netip.AddrFrom4([4]byte{10, 0, byte(f.messages >> 8), byte(f.messages)})}
		f.names[name].Answer().NoteDemand(&q, dns.TypeA, []int{slot}, f.now)
	}
}

func TestAMirrorThatWasDownStartsSlowly(t *testing.T) {
	f := newFixture(t, 2, "", underFastest)
	withheld := func(why string, want float64) {
		t.Helper()
		if got := f.rated(owner, 1).Withheld; got != want {
			t.Errorf("%s: %g is withheld, want %g", why, got, want)
		}
	}
	f.send("agent.", 1, 0, 0)
	withheld("after its first report", 0)
	f.send("ops.", 1, 0, record.Drained)
	f.send("ops.", 1, 0, 0)
	withheld("after a drain", 0)

	f.SetCheck(recordID(1), refused, f.now)
	for range 3 {
		f.pass(25 * time.Second)
		f.send("agent.", 1, 0, 0)
	}
	f.SetCheck(recordID(1), passing, f.now)
	withheld("after a failed check", 1)
	f.pass(15 * time.Second)
	f.send("agent.", 1, 9, 0)
	f.edit(mirrorLines("w", 80, 2, 1))
	withheld("after a report and a reload", 0.75)

	f.sendWhole("agent.", owner, 1, 0, time.Hour)
	f.pass(time.Minute)
	f.send("agent.", 1, 0, record.Down)
	f.send("agent.", 2, 0, record.Down)
	f.pass(10 * time.Second)
	f.send("agent.", 1, 0, 0)
	withheld("after it was answered as the last resort", 0)
}

func TestAnswersCountForTheMachineInAllItsNames(t *testing.T) {
	const other = "v.test."
	f := newFixture(t, 2, mirrorLines("v", 80, 1, 2), underFastest)
	run := func(seconds, first, second int) {
		for range seconds {
			f.sendWhole("agent.", policy.EveryName, 1, 0, time.Minute)
			f.sendWhole("agent.", policy.EveryName, 2, 0, time.Minute)
			f.answer(other, 0, first)
			f.answer(other, 1, second)
			f.pass(time.Second)
		}
	}
	run(120, 5, 5)
	f.edit(mirrorLines("w", 80, 1, 2) + mirrorLines("v", 80, 1, 2))
	run(20, 10, 0)
	if more, fewer := f.rated(owner, 1).Load, f.rated(owner, 2).Load; more <= 10 || fewer >= 8 {
		t.Errorf("from a reported 9, the loads are expected at %d and %d", more, fewer)
	}
}

func TestMaxShareMakesANameLiveAndCountsOnlyItsAnswers(t *testing.T) {
	f := newFixture(t, 2, mirrorLines("v", 80, 1, 2)+mirrorLines("free", 80, 2, 3), func(p *policy.Policy) {
		*p = policy.Default()
		underFastest(p)
		p.MaxShares = map[policy.Selector]float64{{Prefix: netip.MustParsePrefix("192.0.2.0/30")}: 0.25, {Prefix: netip.MustParsePrefix("192.0.2.2/31")}: 1}
	})
	if !f.names[owner].Live || f.names["free.test."].Live {
		t.Error("only names with a capped mirror should be live")
	}
	f.answer(owner, 0, 1)
	f.answer(owner, 1, 7)
	if here, there := f.rated(owner, 1).QuotaUsed, f.rated("v.test.", 1).QuotaUsed; here != 0.5 || there != 0 || f.rated(owner, 2).Capped {
		t.Errorf("it has used %g of its share, and %g in the other name", here, there)
	}
}

func TestAQuotaOutlastsANewMemberAndAReload(t *testing.T) {
	lines := mirrorLines("w", 80, 1, 2) + poolLine
	f := newFixture(t, 0, lines, func(p *policy.Policy) {
		underFastest(p)
		p.MaxShares = map[policy.Selector]float64{{Prefix: netip.MustParsePrefix("192.0.2.1/32")}: 0.25}
	})
	f.answer(owner, 0, 1)
	f.answer(owner, 1, 7)
	f.send("agent.", 64, 0, 0)
	f.edit(lines)
	if used := f.rated(owner, 1).QuotaUsed; used != 0.5 {
		t.Errorf("it has used %g of its share", used)
	}
}

package live

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

func underFastest(p *Policy) {
	p.Steered.All = fastest.Auto
	p.Fastest = true
}

// rated returns a name's mirror as a query would find it now.
func (f *fixture) rated(name string, n int) (m fastest.Mirror) {
	f.t.Helper()
	candidates := f.names[name].Answer().Candidates(dns.TypeA)
	i := slices.IndexFunc(candidates, func(c Candidate) bool { return c.Address == address(n) })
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
	f.SetCheck(recordID(1), passing, f.now)
	withheld("after a failed check", 1)
	f.pass(15 * time.Second)
	f.send("agent.", 1, 9, 0)
	f.edit(mirrorLines("w", 80, 2, 1))
	withheld("after a report and a reload", 0.75)

	f.send("agent.", 1, 0, record.Down)
	f.send("agent.", 2, 0, record.Down)
	f.send("agent.", 1, 0, 0)
	withheld("after it was answered as the last resort", 0)
}

func TestAnswersCountForTheMachineInAllItsNames(t *testing.T) {
	const other = "v.test."
	f := newFixture(t, 2, mirrorLines("v", 80, 1, 2), underFastest)
	run := func(seconds, first, second int) {
		for range seconds {
			f.sendWhole("agent.", EveryName, 1, 0, time.Minute)
			f.sendWhole("agent.", EveryName, 2, 0, time.Minute)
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

func TestBothFamiliesOfOneAgentAreOneMachine(t *testing.T) {
	six := netip.MustParseAddr("2001:db8::1")
	f := newFixture(t, 4, " AAAA 2001:db8::1\n", func(p *Policy) {
		underFastest(p)
		p.Agents = append(p.Agents, Grant{"agent.", []Selector{{Prefix: netip.PrefixFrom(six, 128)}}})
	})
	f.send("agent.", 1, 7, 0)
	f.send("agent.", 2, 8, 0)
	f.send("agent.", 3, 8, 0)
	if _, err := f.apply("agent.", owner, record.DSS{Address: six, Load: 7}, time.Minute); err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, m := range f.machines() {
		if m.Reports {
			got = append(got, fmt.Sprintf("%d at LOAD %d", len(m.Forecasts), m.Load))
		}
	}
	if slices.Sort(got); !slices.Equal(got, []string{"1 at LOAD 8", "1 at LOAD 8", "2 at LOAD 7"}) {
		t.Errorf("got %q", got)
	}
}

func TestMaxShareMakesANameLiveAndCountsOnlyItsAnswers(t *testing.T) {
	f := newFixture(t, 2, mirrorLines("v", 80, 1, 2)+mirrorLines("free", 80, 2, 3), func(p *Policy) {
		*p = DefaultPolicy()
		underFastest(p)
		p.MaxShares = map[Selector]float64{{Prefix: netip.MustParsePrefix("192.0.2.0/30")}: 0.25, {Prefix: netip.MustParsePrefix("192.0.2.2/31")}: 1}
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

func TestTheForecastOfAnAddressThatHasGoneIsDropped(t *testing.T) {
	f := newFixture(t, 3, "", underFastest)
	f.edit(mirrorLines("w", 80, 1))
	if f.pass(sweepInterval); len(f.lookahead.forecasts) != 1 {
		t.Errorf("%d are left", len(f.lookahead.forecasts))
	}
}

package selection

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

func (r rig) start(f Facts) *Flight {
	_, flight := r.Start(Key{}, func(context.Context) (Facts, error) { return f, nil })
	return flight
}

func ranking(result *Result) (out string) {
	for _, m := range result.Order(nil, Metric) {
		out += fmt.Sprintf("%s %s, ", strings.TrimPrefix(m.Address.String(), "192.0.2."), m.State)
	}
	return out
}

func TestNobodyWaitsForALoser(t *testing.T) {
	rtt := map[string]time.Duration{"1": 5 * ms, "2": 40 * ms, "3": 190 * ms}
	for _, c := range []struct {
		policy Policy
		lines  []string
		want   string
		by     time.Duration // with the probes' turns, which come in any order, and one pause
	}{
		{Metric, []string{"1 0 0", "2 0 0", "3 0 0"}, "1 ranked, 2 unranked, 3 unranked, ", 7 * ms},
		{Metric, []string{"1 0 99", "2 0 0", "3 0 0"}, "2 ranked, 1 ranked, 3 unranked, ", 43 * ms},
		{Metric, []string{"1 0 99", "2 0 99", "3 0 0"}, "3 ranked, 1 ranked, 2 ranked, ", 197 * ms},
		{Metric, []string{"1 0 12 255 3 90", "2 0 8 255 3 90"}, "1 ranked, 2 ranked, ", 43 * ms}, // with probes to come
		{Spread, []string{"1 0 0", "2 0 0", "3 0 0"}, "1 ranked, 2 unranked, 3 unranked, ", 29 * ms},
		{Spread, []string{"1 0 255", "2 0 0", "3 0 0"}, "2 ranked, 1 ranked, 3 unranked, ", 112 * ms},
		{Spread, []string{"1 0 0 0", "3 0 0 0"}, "1 ranked, 3 ranked, ", 197 * ms}, // IMPACT 0
	} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			flight := newRig(t, Config{Policy: c.policy}, rtt).start(facts(c.lines...))
			early, _ := flight.Early(t.Context())
			if got, took := ranking(early), time.Since(start); got != c.want || took > c.by {
				t.Errorf("%s %q: got %safter %s", c.policy, c.lines, got, took)
			}
			if whole, _ := flight.Result(t.Context()); strings.Contains(ranking(whole), "unranked") {
				t.Errorf("the probes did not finish: %s", ranking(whole))
			}
		})
	}
}

func TestTheEarlyChoiceIsThatOfTheWholeRanking(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 400 {
		policy := []Policy{Metric, Spread}[i%2]
		rtt := map[string]time.Duration{}
		var lines []string
		for n := range 2 + random.IntN(5) {
			rtt[fmt.Sprint(n+1)] = time.Duration(1+random.IntN(230)) * ms // some miss TIME
			lines = append(lines, fmt.Sprint(n+1, " 0 ", random.IntN(1+random.IntN(256)), " ", 255-random.IntN(2)*random.IntN(256)))
		}
		synctest.Test(t, func(t *testing.T) {
			flight := newRig(t, Config{Policy: policy}, rtt).start(facts(lines...))
			early, _ := flight.Early(t.Context())
			whole, _ := flight.Result(t.Context())
			missed := 0.0
			for _, m := range whole.mirrors[:whole.ranked] {
				if !strings.Contains(", "+ranking(early), fmt.Sprintf(", %d ranked", m.Address.As4()[3])) {
					missed += m.Score.Share
				}
			}
			if policy == Spread && missed > mostOfAll || policy == Metric && early.mirrors[0].State == Ranked && whole.mirrors[0].RTT < early.mirrors[0].RTT ||
				policy == Metric && !strings.Contains(ranking(early), fmt.Sprintf("%d ranked", whole.mirrors[0].Address.As4()[3])) {
				t.Errorf("%s, %q, %v: %s then %s", policy, lines, rtt, ranking(early), ranking(whole))
			}
		})
	}
}

func TestAFailureAfterTheEarlyChoiceIsRemembered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Config{}, map[string]time.Duration{"1": 5 * ms, "2": 90 * ms})
		flight := r.start(facts("1", "2"))
		early, _ := flight.Early(t.Context())
		r.Demote(Key{}, early.mirrors[0], Unavailable, syscall.ECONNREFUSED)
		<-flight.Done()
		if got := ranking(r.Cached(Key{})); got != "2 ranked, 1 unavailable, " {
			t.Errorf("got %s", got)
		}
	})
}

func TestSpreadLearnsOnlyFromLoadsThatChange(t *testing.T) {
	for _, c := range []struct {
		wobble      int
		least, most float64
	}{{0, 0.93, 0.94}, {1, 0, 0.2}} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, Config{}, map[string]time.Duration{"1": 5 * ms, "2": 40 * ms})
			fetches := 0
			var result *Result
			for range 300 {
				result, _ = r.Select(t.Context(), Key{}, func(context.Context) (Facts, error) {
					fetches++
					return facts(fmt.Sprint("1 0 ", 200+fetches%2*c.wobble), "2 0 0"), nil
				})
				time.Sleep(time.Second)
			}
			for _, m := range result.mirrors {
				if m.Record.Load > 0 && (m.Score.Share < c.least || m.Score.Share > c.most || m.RTT != 5*ms) {
					t.Errorf("wobble %d: the near, busy mirror has %+v", c.wobble, m.Score)
				}
			}
		})
	}
}

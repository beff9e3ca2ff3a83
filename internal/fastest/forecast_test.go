package fastest

import (
	"fmt"
	"testing"
)

// pair is two mirrors at LOAD 100, all of whose answers count.
type pair struct {
	Lookahead
	forecasts [2]Forecast
	ttl       uint32
}

// run returns the load at which the first is expected, after some seconds with so many answers a second for each.
func (p *pair) run(seconds int, first, second float64) uint8 {
	machines := []Machine{{[]*Forecast{&p.forecasts[0]}, true, 100}, {[]*Forecast{&p.forecasts[1]}, true, 100}}
	for range seconds {
		p.forecasts[0].given.Add(uint64(first * oneAnswer))
		p.forecasts[1].given.Add(uint64(second * oneAnswer))
		p.Step(machines, p.ttl)
	}
	return p.forecasts[0].expected(100)
}

func TestAForecastRisesWithTheAnswersAndFallsAsTheReportsCatchUp(t *testing.T) {
	for _, c := range []struct {
		why       string
		ttl       uint32
		perSecond float64
		want      string
	}{
		{"many answers", 10, 10, "[137 146 131 108 100]"},
		{"few are believed less", 10, 0.2, "[119 126 119 106 100]"},
		{"a TTL of an hour counts as two minutes", 3600, 10, "[103 111 120 128 102]"},
	} {
		p := &pair{ttl: c.ttl}
		p.run(900, c.perSecond, c.perSecond)
		var loads []int
		for _, seconds := range []int{10, 20, 30, 60, 120} {
			loads = append(loads, int(p.run(seconds, 2*c.perSecond, 0)))
		}
		if got := fmt.Sprint(loads); got != c.want {
			t.Errorf("%s: 10, 30, 60, 120 and 240 s after they have doubled: %s", c.why, got)
		}
	}
}

func TestAMirrorThatHadNoAnswersForDaysIsNotTakenForFull(t *testing.T) {
	p := &pair{ttl: 10}
	p.run(600, 1, 1)
	if idle := p.run(3*24*3600, 0, 1); idle != 100 || p.forecasts[0].answers != (answers{}) {
		t.Errorf("it is expected at %d, with %+v", idle, p.forecasts[0].answers)
	}
	if got := p.run(30, 0.2, 1); got != 116 {
		t.Errorf("with its first answers it is expected at %d", got)
	}
}

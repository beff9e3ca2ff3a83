package sim

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"
)

// The constants were chosen on worlds 1 to 20, so these are others.
const firstUnseenWorld = 201

func unseenWorlds(count uint64) (layouts []Layout) {
	for i := range count {
		l, _ := world(firstUnseenWorld + i)
		layouts = append(layouts, l)
	}
	return layouts
}

func TestTheOptimumOfASmallLayout(t *testing.T) {
	// Two like mirrors share 10 a second, for 1/(10 − 5) s each. The far one is no use.
	l := Layout{
		Mirrors: []Mirror{{Capacity: 10}, {Capacity: 10}, {Capacity: 100}},
		Sites:   []Site{{Demand: 1, RTT: []float64{10, 10, 500}}},
	}
	if got := optimum(l, 10, DefaultParams()); math.Abs(got-0.25) > 1e-4 {
		t.Errorf("got %.5f s", got)
	}
}

func TestFastestBeatsSteerAndGeographyAndIsNearTheOptimum(t *testing.T) {
	p := DefaultParams()
	p.Duration = time.Hour
	p.WarmUp = 6 * time.Minute
	p.Policies = []string{"steer", "geo", "fastest", "optimum"}
	rows, err := Compare(t.Context(), unseenWorlds(4), []float64{10, 50}, p)
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows {
		s := row.Seconds
		if s["fastest"] > min(1.2*s["optimum"], s["geo"], s["steer"]/1.5) || s["fastest"] < s["optimum"] {
			t.Errorf("got %v", row)
		}
	}
}

func TestFastestHoldsTheLoadInTheHarderWorld(t *testing.T) {
	for _, ttl := range []time.Duration{10 * time.Second, time.Minute} {
		p := harderWorld()
		p.TTL = ttl
		p.Duration = 25 * time.Minute
		p.Policies = []string{"fastest", "optimum"}
		rows, err := Compare(t.Context(), unseenWorlds(4), []float64{80}, p)
		if err != nil {
			t.Fatal(err)
		}
		if s := rows[0].Seconds; s["fastest"] > 1.5*s["optimum"] {
			t.Errorf("with a TTL of %s: %v", ttl, s)
		}
	}
}

func TestFastestBalancesUnequalMirrorsWithoutPlaces(t *testing.T) {
	l := Layout{
		Mirrors: []Mirror{{Capacity: 20}, {Capacity: 200}},
		Sites:   []Site{{Demand: 1, Networks: 1000, RTT: []float64{30, 30}}},
	}
	p := DefaultParams()
	p.Duration = 30 * time.Minute
	p.WarmUp = 3 * time.Minute
	if steer, fastest := run(l, 154, "steer", p, 0).meanSeconds(), run(l, 154, "fastest", p, 0).meanSeconds(); fastest > min(steer/1.2, 1.25*optimum(l, 154, p)) {
		t.Errorf("steer takes %.3f s, and fastest %.3f", steer, fastest)
	}
}

func TestNoMirrorStaysSaturatedWhenDemandTriples(t *testing.T) {
	r, regionOf := startWorld(firstUnseenWorld, 0.5)
	r.runUntil(600)
	if s := r.watch(10, demandTriples(r, regionOf)); s.saturated > 180 || s.exploring > 0.02 {
		t.Errorf("got %+v", s)
	}
}

// settledAfter returns the minutes until three minutes' mean is within a tenth of the last ten's.
func (s stretch) settledAfter() int {
	final := mean(s.byMinute[len(s.byMinute)-10:])
	for minute := range len(s.byMinute) - 3 {
		if mean(s.byMinute[minute:][:3]) < 1.1*final {
			return minute
		}
	}
	return len(s.byMinute)
}

// BenchmarkUpsets runs each world for half an hour, upsets it, and watches it for 40 minutes.
func BenchmarkUpsets(*testing.B) {
	const worlds, detour = 20, 100
	fmt.Println()
	for _, c := range []struct {
		what          string
		utilisation   float64
		before, after upset
	}{
		{"nothing, at 10%", 0.1, nothingHappens, nothingHappens},
		{"nothing, at 50%", 0.5, nothingHappens, nothingHappens},
		{"nothing, at 80%", 0.8, nothingHappens, nothingHappens},
		{"the biggest mirror dies", 0.4, nothingHappens, biggestMirrorDies},
		{"a region's demand triples", 0.5, nothingHappens, demandTriples},
		{"a route gets longer", 0.3, nothingHappens, routeChanges(detour)},
		{"a route gets shorter", 0.3, routeChanges(detour), routeChanges(-detour)},
	} {
		var minutes []int
		var final, exploring, saturated, fullest float64
		for i := range uint64(worlds) {
			r, regionOf := startWorld(firstUnseenWorld+i, c.utilisation)
			c.before(r, regionOf)
			r.runUntil(1800)
			inForce := c.after(r, regionOf)
			s := r.watch(40, inForce)
			minutes = append(minutes, s.settledAfter())
			final += mean(s.byMinute[30:]) / worlds
			exploring = max(exploring, s.exploring)
			saturated = max(saturated, s.saturated)
			fullest = max(fullest, r.rate/inForce.capacity())
		}
		slices.Sort(minutes)
		fmt.Printf("%-26s fleet at most %2.0f%% full; settled after %d min (at worst %d), at %.2f of the optimum; saturated at most %3.0f s; exploring at most %.2f%%\n",
			c.what, 100*fullest, minutes[worlds/2], minutes[worlds-1], final, saturated, 100*exploring)
	}
}

package zone_test

import (
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// A life runs the real zone on a fake clock and network, through random events from a seed.

var (
	soakFor  = flag.Duration("soak", 0, "how long TestSoak lives through new seeds")
	onlySeed = flag.Uint64("seed", 0, "the seed of the one life that TestSoak lives through")
)

func TestMain(m *testing.M) {
	if flag.Parse(); *onlySeed == 0 {
		log.SetOutput(io.Discard)
	}
	m.Run()
}

// liveFrom has the seed decide the kind of life too.
func liveFrom(t *testing.T, seed uint64) {
	defer func() {
		if t.Failed() {
			t.Logf("to repeat it, with the server's log: go test ./plugin/dss/internal/zone -run TestSoak -seed %d", seed)
		}
	}()
	random := rand.New(rand.NewPCG(seed, 0))
	s := randomSetUp(random)
	switch {
	case seed%500 == 1:
		twoWeeks(t, random)
	case seed%25 == 0:
		pastWearsOff(t, s, func(w *world) { w.liveThrough(15, random) })
	case seed%5 == 0:
		moreAddressesChangeNothing(t, s, random)
	default:
		s.live(t, func(w *world) {
			w.passQuietly(soundAfter)
			w.liveThrough(10, random)
		})
	}
}

// twoWeeks has slow checks and agents and no state file, or it would take ten minutes.
func twoWeeks(t *testing.T, random *rand.Rand) {
	s := asInitWrites(4)
	s.checkInterval, s.reportInterval, s.lease = 2*time.Minute, time.Minute, 6*time.Minute
	s.hasStateFile = false
	pastWearsOff(t, s, func(w *world) {
		for time.Since(w.began) < 14*24*time.Hour {
			w.liveThrough(10, random)
			allRecover(w, random)
			drainedForDays(w, random)
		}
	})
}

// pastWearsOff compares a server that has lived through a history with one that has not.
func pastWearsOff(t *testing.T, s setUp, history func(*world)) {
	const hours = 4 * time.Hour
	// Ten minutes even out the bursts of a max_share.
	settled := func(w *world) *shares {
		const minutes = 10
		w.passQuietly(hours - minutes*time.Minute)
		mean := new(shares)
		for range minutes {
			for client, row := range w.nextMinute() {
				for m, share := range row {
					mean[client][m] += share / minutes
				}
			}
		}
		return mean
	}
	var old *world
	var want *shares
	s.live(t, func(w *world) {
		history(w)
		allRecover(w, nil)
		want = settled(w)
		old = w
	})
	if t.Failed() {
		return
	}
	s.live(t, func(w *world) {
		for i, m := range old.mirrors {
			w.setDrained(w.mirrors[i], m.isDrained)
		}
		got := settled(w)
		if _, most := got.movedFrom(want); most > mostMoved {
			w.history = old.history
			w.fail(fmt.Sprintf("the past has not worn off: %s\nand a new server has %s", want, got))
		}
	})
}

// moreAddressesChangeNothing compares a set-up with one whose hosts have one address in each family, before and after a death.
func moreAddressesChangeNothing(t *testing.T, s setUp, random *rand.Rand) {
	s.steer = map[bool]int{true: 1, false: s.steer}[s.steer == 0]
	dying := random.IntN(len(s.sites))
	s.sites[dying].addresses = map[bool]int{true: 1, false: 8}[s.sites[dying].listing == inPool]
	single := s
	single.sites = slices.Clone(s.sites)
	for i := range single.sites {
		single.sites[i].addresses = 1
	}
	var want []*shares
	for _, s := range []setUp{single, s} {
		s.live(t, func(w *world) {
			w.passQuietly(soundAfter)
			got := []*shares{w.nextMinute()}
			w.setFault(w.mirrors[dying], silent)
			w.pass(w.failover())
			got = append(got, w.nextMinute())
			for i := range want {
				if moved, _ := got[i].movedFrom(want[i]); moved > mostMoved {
					w.fail(fmt.Sprintf("with one address each: %s\nwith more: %s", want[i], got[i]))
				}
			}
			want = got
		})
	}
}

func TestLife(t *testing.T) {
	for seed := uint64(1); seed <= 50; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			liveFrom(t, seed)
		})
	}
}

func TestSoak(t *testing.T) {
	if *onlySeed != 0 {
		liveFrom(t, *onlySeed)
		return
	}
	if *soakFor == 0 {
		t.Skip("make soak runs this")
	}
	first := uint64(time.Now().Unix()) * 1000
	seed := first
	for start := time.Now(); time.Since(start) < *soakFor && !t.Failed(); seed++ {
		liveFrom(t, seed)
	}
	t.Logf("lived through the seeds %d to %d", first, seed-1)
}

package autottl

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"
)

const (
	simRecords   = 1100
	simResolvers = 200
	simTTL       = 300
)

// world is caching resolvers whose clients want names at Zipf-distributed rates.
type world struct {
	random  *rand.Rand
	sets    []rrset
	demand  []float64   // client queries a second at a resolver of size 1
	size    []float64   // of each resolver
	nextAsk [][]float64 // by set and resolver
	now     float64
	counter *counter
	list    controlList
}

func newWorld(seed uint64) *world {
	w := &world{random: rand.New(rand.NewPCG(seed, 0)), counter: newCounter()}
	for range simResolvers {
		w.size = append(w.size, math.Exp(w.random.NormFloat64()))
	}
	for i := range simRecords {
		w.sets = append(w.sets, rrset{fmt.Sprintf("r%d.test.", i), 1})
		w.demand = append(w.demand, 0.04/math.Pow(float64(i+1), 2.17))
		w.nextAsk = append(w.nextAsk, make([]float64, simResolvers))
		for resolver, size := range w.size {
			w.nextAsk[i][resolver] = simTTL*w.random.Float64() + w.random.ExpFloat64()/(w.demand[i]*size)
		}
	}
	return w
}

// hour runs one period. A resolver asks at its first client query after the TTL has ended.
func (w *world) hour() period {
	w.now += 3600
	for i, set := range w.sets {
		for resolver, size := range w.size {
			for at := &w.nextAsk[i][resolver]; *at < w.now; {
				client := netip.AddrFrom4([4]byte{10, 0, 0, byte(resolver)})
				w.counter.add(query{client, uint16(w.random.Uint32()), set, set, simTTL}, w.list)
				*at += float64(max(w.list[set].ttl, simTTL)) + w.random.ExpFloat64()/(w.demand[i]*size)
			}
		}
	}
	return w.counter.take()
}

// run returns the load of each hour, and how many times a TTL got shorter.
// A list that never steps down cannot swing.
func (w *world) run(hours int, l limits) (loads []float64, shortened int) {
	for range hours {
		p := w.hour()
		next := control(w.list, p, l)
		for _, set := range w.sets {
			if next[set].ttl < w.list[set].ttl {
				shortened++
			}
		}
		w.list, loads = next, append(loads, p.total.queries)
	}
	return loads, shortened
}

func TestControllerHalvesTheLoadSettlesAndLetsGo(t *testing.T) {
	for seed := range uint64(3) {
		w := newWorld(seed)
		w.hour()
		before, topTen := w.hour(), 0.0
		for _, set := range w.sets[:10] {
			topTen += before.sets[set].queries / before.total.queries
		}
		if topTen < 0.77 || topTen > 0.83 {
			t.Fatalf("the ten busiest draw %.2f", topTen)
		}
		l := limits{review: time.Hour, maxQueries: before.total.queries / 2, maxDuplicates: 0.3, maxTTL: 86400}
		early, _ := w.run(48, l)
		loads, shortened := w.run(96, l)
		t.Logf("top ten %.0f%%; %.0f queries an hour, under the limit after %d reviews, then at most %.0f; %d listed; %d steps down in 96 steady reviews",
			100*topTen, before.total.queries, slices.IndexFunc(early, func(load float64) bool { return load < l.maxQueries }), slices.Max(loads), len(w.list), shortened)
		if slices.Max(loads) > l.maxQueries || len(w.list) > simRecords/20 || shortened > 0 {
			t.Errorf("seed %d: not under the limit, too many listed, or not settled", seed)
		}

		hottest := w.sets[0]
		w.demand[0] = w.demand[simRecords-1]
		w.run(6, l)
		for ttl, hours := w.list[hottest].ttl, 0; ttl > 0; ttl, hours = w.list[hottest].ttl, hours+1 {
			if w.run(1, l); w.list[hottest].ttl > ttl || hours > 30 {
				t.Fatalf("seed %d: %d hours after it cooled the TTL went from %d to %d", seed, hours, ttl, w.list[hottest].ttl)
			}
		}
	}
}

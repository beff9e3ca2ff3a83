package sim

import (
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
)

var layoutFiles = flag.String("layouts", "", "a pattern for layout files, for benchmarks to use in place of made-up worlds")

func benchmarkLayouts(b *testing.B) (layouts []Layout) {
	if *layoutFiles == "" {
		return unseenWorlds(20)
	}
	paths, _ := filepath.Glob(*layoutFiles)
	if len(paths) == 0 {
		b.Fatal("no file matches", *layoutFiles)
	}
	for _, path := range paths {
		l, err := ReadLayout(path)
		if err != nil {
			b.Fatal(err)
		}
		layouts = append(layouts, l)
	}
	return layouts
}

// junk sends a second's queries that bring no request, from some sites.
type junk func(r *loop, sites []int, second int)

func noJunk(*loop, []int, int) {}

// repeatedQueries has each cache ask.
func repeatedQueries(r *loop, sites []int, second int) {
	for i := range r.caches {
		if slices.Contains(sites, r.caches[i].site) {
			r.ask(&r.caches[i], float64(second))
		}
	}
}

// inventedSubnets goes round 10,000 of them.
func inventedSubnets(perSecond int) junk {
	const subnets, firstUnused = 10000, 20000
	return func(r *loop, sites []int, second int) {
		for i := second * perSecond; i < (second+1)*perSecond; i++ {
			c := cache{isSubnet: true, site: sites[i%subnets%len(sites)]}
			c.client.Address = clientAddress(c.site, firstUnused+i%subnets)
			c.client.Place = r.Sites[c.site].place()
			c.client.InDatabase = true
			r.ask(&c, float64(second))
		}
	}
}

// underJunk returns the mean response time in some minutes after the warm-up.
// The busiest region sends junk in the first two of every ten.
func underJunk(layouts []Layout, utilisation float64, send junk, minutes int) (seconds float64) {
	for i, l := range layouts {
		r := newLoop(l, utilisation*l.capacity(), "fastest", harderWorld(), uint64(i))
		region := l.regions()[0]
		start := int(r.WarmUp.Seconds())
		r.runUntil(float64(start))
		for second := range 60 * minutes {
			seconds += r.runUntil(float64(start+second+1)) / float64(60*minutes*len(layouts))
			if second%600 < 120 {
				send(r, region, start+second+1)
			}
		}
	}
	return seconds
}

func TestQueriesWithoutClientsSlowNobodyByATenth(t *testing.T) {
	layouts := unseenWorlds(3)
	usual := underJunk(layouts, 0.5, noJunk, 4)
	for what, send := range map[string]junk{"repeats": repeatedQueries, "invented subnets": inventedSubnets(200)} {
		if got := underJunk(layouts, 0.5, send, 4); !(got < 1.1*usual) {
			t.Errorf("%s: %.3f s, against %.3f s", what, got, usual)
		}
	}
}

func BenchmarkJunk(b *testing.B) {
	layouts := benchmarkLayouts(b)
	fmt.Println()
	for _, utilisation := range []float64{0.5, 0.8} {
		best := 0.0
		for _, l := range layouts {
			best += optimum(l, utilisation*l.capacity(), harderWorld()) / float64(len(layouts))
		}
		fmt.Printf("at %.0f%%, with repeated queries: %.2f of the optimum\n", 100*utilisation, underJunk(layouts, utilisation, repeatedQueries, 30)/best)
		usual := underJunk(layouts, utilisation, noJunk, 4)
		for _, perSecond := range []int{84, 1000} {
			fmt.Printf("  %d invented subnets a second: %.3f of the time without\n", perSecond, underJunk(layouts, utilisation, inventedSubnets(perSecond), 4)/usual)
		}
	}
}

package testbed

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/geodb"
	"github.com/coredns-dss/dss/test/rig"
	"github.com/coredns-dss/dss/test/testbed/crowd"
)

const (
	leastDeaths = 20
	failoverTTL = 10 * time.Second
	parisClient = "10.101.1.7"
)

// death is what befalls mirror 0, which is the client's nearest.
type death struct {
	name     string
	isSilent bool
	hasTwin  bool
}

// failoverServer is a name server under test. Its deaths are shared out among some copies of the world.
type failoverServer struct {
	name       string
	gdnsdCheck string // empty for ours
	watchFor   time.Duration
	interval   time.Duration // of the requests
	copies     int
}

type failoverWorld struct {
	*network
	death
	server                   failoverServer
	cities                   []city
	resolvers                []string
	serverHost, near, client *rig.Rig
	service                  *rig.Process // of the near mirror
}

func newFailoverWorld(b *testing.B, d death, server failoverServer) *failoverWorld {
	w := &failoverWorld{network: newNetwork(b), death: d, server: server, cities: slices.Clone(mirrorCities[:2])}
	if d.hasTwin {
		w.cities = append(w.cities, mirrorCities[0])
	}
	paris := clientCities[0]
	w.initSite(w.cities, "--geoip", w.Write("city.mmdb", string(geodb.Bytes(w, 6, geodb.City("10.101.0.0/16", paris.latitude, paris.longitude)))))
	w.serverHost = w.host(map[string]float64{nameServer: 100})
	w.client = w.host(map[string]float64{parisClient: 100})
	for i, c := range w.cities {
		mirror := w.withOwnProcessor(w.host(map[string]float64{mirrorAddress(i): 100}))
		service := mirror.Start("host", "-serve", "idle")
		service.AwaitLog("listening", 1)
		if i == 0 {
			w.near, w.service = mirror, service
		}
		if server.gdnsdCheck == "" {
			mirror.StartAgentOf(fmt.Sprint("m", i))
		}
		w.setRTT(parisClient, mirrorAddress(i), paris.rtt[slices.Index(mirrorCities, c)])
	}
	w.setRTT(nameServer, mirrorAddress(0), 90) // it is across the Atlantic
	for i, kind := range rig.Resolvers {
		w.resolvers = append(w.resolvers, fmt.Sprintf("10.101.%d.53", 53+i))
		w.startResolver(kind, w.resolvers[i], "")
		w.setRTT(parisClient, w.resolvers[i], 2)
	}
	return w
}

// kill returns the polls from a death on. The name server is a new one, which holds no earlier death against the mirror.
func (w *failoverWorld) kill() (died time.Time, polls []crowd.Poll) {
	if w.server.gdnsdCheck == "" {
		defer startFromInit(w.serverHost, nameServer).Stop()
	} else {
		defer startGdnsd(w.serverHost, nameServer, gdnsdSite{ttl: 10, cities: w.cities, check: w.server.gdnsdCheck}).Stop()
	}
	died = time.Now().Add(failoverTTL + time.Second + rand.N(failoverTTL))
	poller := crowd.Poller{Address: parisClient, NameServer: nameServer, Resolvers: w.resolvers, Interval: w.server.interval, Until: died.Add(w.server.watchFor)}
	result := startPoller(w.client, poller)
	time.Sleep(time.Until(died))
	if w.isSilent {
		w.setRate(mirrorAddress(0), 0)
	} else {
		w.service.Crash()
	}
	polls = result()
	w.setRate(mirrorAddress(0), 100)
	if !w.isSilent {
		w.service = w.near.Start("host", "-serve", "idle")
		w.service.AwaitLog("listening", 1)
	}
	return died, polls
}

// failovers is what some deaths have cost, in seconds.
type failovers struct {
	mu               sync.Mutex
	alone            []float64
	failing          map[string][]float64 // by resolver
	requests, failed int                  // within a TTL
	missed           int                  // times that a resolver did not have the mirror when it died
}

// add counts a time up to the poll after the last bad one.
func (f *failovers) add(w *failoverWorld, died time.Time, polls []crowd.Poll) {
	f.mu.Lock()
	defer f.mu.Unlock()
	lastBad, hadMirror := map[string]time.Duration{}, map[string]bool{}
	for _, p := range polls {
		since := p.At.Sub(died)
		if since < 0 {
			hadMirror[p.Via] = slices.Contains(p.Addresses, mirrorAddress(0))
			continue
		}
		if p.Failed || p.Via == nameServer && slices.Equal(p.Addresses, []string{mirrorAddress(0)}) {
			lastBad[p.Via] = max(lastBad[p.Via], since+w.server.interval)
		}
		if p.Via != nameServer && since < failoverTTL {
			f.requests++
			f.failed += map[bool]int{true: 1}[p.Failed]
		}
	}
	f.alone = append(f.alone, lastBad[nameServer].Seconds())
	for i, resolver := range w.resolvers {
		if lastBad[resolver] >= w.server.watchFor {
			w.Errorf("%s, %s: %s still fails after %s", w.server.name, w.name, rig.Resolvers[i], w.server.watchFor)
		}
		if hadMirror[resolver] {
			f.failing[string(rig.Resolvers[i])] = append(f.failing[string(rig.Resolvers[i])], lastBad[resolver].Seconds())
		} else {
			f.missed++
		}
	}
}

func (f *failovers) String() string {
	var all []float64
	each := ""
	for _, kind := range rig.Resolvers {
		times := f.failing[string(kind)]
		all = append(all, times...)
		each += fmt.Sprintf("; %s %.1f, %.1f", kind, mean(times), slices.Max(times))
	}
	return fmt.Sprintf("%d deaths; alone for at most %.1f s; clients fail for %.1f s, at worst %.1f s%s; %.0f%% of the first 10 s's requests fail; %d left out",
		len(f.alone), slices.Max(f.alone), mean(all), slices.Max(all), each, 100*float64(f.failed)/float64(f.requests), f.missed)
}

// BenchmarkFailover kills the mirror that a client in Paris is sent to. The agents report this machine's processors, so leave it idle.
func BenchmarkFailover(b *testing.B) {
	const tcpCheck = "plugin => tcp_connect, port => 80"
	servers := []failoverServer{
		{"init's files", "", 16 * time.Second, 200 * time.Millisecond, 2},
		{"gdnsd, three checks at 2 s", tcpCheck + ", interval => 2, down_thresh => 3", 22 * time.Second, 200 * time.Millisecond, 2},
		{"gdnsd's defaults", tcpCheck, 2 * time.Minute, time.Second, 7},
	}
	var worlds []*failoverWorld
	var titles []string
	results := map[string]*failovers{}
	for _, d := range []death{{name: "its service stops"}, {name: "its host goes silent", isSilent: true}, {name: "it has a twin", hasTwin: true}} {
		for _, server := range servers {
			titles = append(titles, d.name+": "+server.name)
			results[titles[len(titles)-1]] = &failovers{failing: map[string][]float64{}}
			for range server.copies {
				worlds = append(worlds, newFailoverWorld(b, d, server))
			}
		}
	}
	var running sync.WaitGroup
	for _, w := range worlds {
		running.Go(func() {
			for deaths := 0; deaths < leastDeaths; deaths += w.server.copies {
				died, polls := w.kill()
				results[w.name+": "+w.server.name].add(w, died, polls)
			}
		})
	}
	running.Wait()
	fmt.Println()
	for _, title := range titles {
		fmt.Printf("%s\n  %s\n", title, results[title])
	}
}

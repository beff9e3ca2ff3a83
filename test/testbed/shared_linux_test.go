package testbed

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/geodb"
	"github.com/coredns-dss/dss/test/rig"
	"github.com/coredns-dss/dss/test/testbed/crowd"
)

const (
	sharedRun, sharedWarmUp = 20 * time.Minute, 5 * time.Minute
	utilisation             = 0.75
	// wireBitsPerByte includes the packets' headers.
	wireBitsPerByte = 8 * 1.04
	filesPerClient  = 6
	networksPerCity = 8
)

var (
	// linkRates are those of mirrorCities, in Mbit/s.
	linkRates = []float64{6, 10, 3, 4, 2}
	// markets are the first of clientCities. The resolvers have four fifths of the demand, and the public one the rest.
	markets = []struct {
		demand    float64
		resolvers []rig.Resolver
	}{
		{0.4, []rig.Resolver{rig.UnboundResolver, rig.PowerDNSResolver}},
		{0.3, []rig.Resolver{rig.BINDResolver, rig.UnboundResolver}},
		{0.2, []rig.Resolver{rig.PowerDNSResolver}},
		{0.1, []rig.Resolver{rig.BINDResolver}},
	}
)

// sharedWorld is one contender's own copy of the world.
type sharedWorld struct {
	*network
	name    string
	hosts   []*rig.Rig // by market
	configs []crowd.Config
}

// newSharedWorld has the resolvers, and the files that init writes.
func newSharedWorld(name string, n *network) *sharedWorld {
	w := &sharedWorld{network: n, name: name}
	w.nameServers = []string{nameServer, "10.0.1.53"}
	var places []geodb.Entry
	for i := range markets {
		places = append(places, geodb.City(fmt.Sprintf("10.%d.0.0/16", 101+i), clientCities[i].latitude, clientCities[i].longitude))
	}
	w.initSite(mirrorCities, "--geoip", w.Write("city.mmdb", string(geodb.Bytes(w, 6, places...))))
	return w
}

// startNameServers starts gdnsd if it has a site, and else ours and the mirrors' agents, with their flags.
func (w *sharedWorld) startNameServers(site *gdnsdSite, mirrors []*rig.Rig, flags func(mirror int) []string) {
	for _, address := range w.nameServers {
		if host := w.host(map[string]float64{address: 100}); site != nil {
			startGdnsd(host, address, *site)
		} else {
			startFromInit(host, address)
		}
	}
	for i := 0; i < len(mirrors) && site == nil; i++ {
		mirrors[i].StartAgentOf(fmt.Sprint("m", i), flags(i)...).AwaitLog("measurements: ok", len(w.nameServers))
	}
}

// newSmallFilesWorld takes more flags for the agents.
func newSmallFilesWorld(name string, r *rig.Rig, site *gdnsdSite, flags ...string) *sharedWorld {
	w := newSharedWorld(name, networkOf(r))
	var mirrors []*rig.Rig
	for i, rate := range linkRates {
		mirrors = append(mirrors, w.host(map[string]float64{mirrorAddress(i): rate}))
		mirrors[i].Start("host", "-serve", "idle").AwaitLog("listening", 1)
	}
	w.startNameServers(site, mirrors, func(i int) []string {
		return append(flags, "--source", fmt.Sprintf("net:%s:%gM", deviceName, linkRates[i]))
	})
	config := crowd.Config{Duration: sharedRun, Hold: time.Minute, Files: filesPerClient, Bytes: smallFile, Patience: 10 * time.Second}
	config.PerSecond = utilisation * capacityOf(linkRates) / (wireBitsPerByte * smallFile) / filesPerClient
	w.addMarkets(config, slices.Repeat([]float64{100}, networksPerCity))
	return w
}

// capacityOf takes Mbit/s, and returns bits a second.
func capacityOf(rates []float64) float64 { return mean(rates) * float64(len(rates)) * 1e6 }

// addMarkets takes the demand of all, and the Mbit/s of each client's line in one.
func (w *sharedWorld) addMarkets(config crowd.Config, lines []float64) {
	w.startPublicResolver()
	for i := range markets {
		w.addMarket(i, config, lines)
	}
}

func clientAddress(market, client int) string {
	return fmt.Sprintf("10.%d.%d.%d", 101+market, client%networksPerCity, 7+client/networksPerCity)
}

func (w *sharedWorld) addMarket(i int, config crowd.Config, lines []float64) {
	config.Seed = uint64(i)
	config.PerSecond *= markets[i].demand
	config.Resolvers = []string{publicResolver}
	for r, kind := range markets[i].resolvers {
		address := fmt.Sprintf("10.%d.%d.53", 101+i, 53+r)
		w.startResolver(kind, address, "")
		config.Resolvers = append(config.Resolvers, slices.Repeat([]string{address}, 4/len(markets[i].resolvers))...)
	}
	links := map[string]float64{}
	for client, line := range lines {
		address := clientAddress(i, client)
		config.Addresses = append(config.Addresses, address)
		links[address] = line
		for _, resolver := range config.Resolvers {
			w.setRTT(address, resolver, 2)
		}
		for m, rtt := range clientCities[i].rtt {
			w.setRTT(address, mirrorAddress(m), rtt)
		}
	}
	w.hosts = append(w.hosts, w.host(links))
	w.configs = append(w.configs, config)
}

// startCrowds returns a function that waits for their downloads.
func (w *sharedWorld) startCrowds(start time.Time) func() []crowd.Download {
	var results []func() []crowd.Download
	for i, config := range w.configs {
		config.Start = start
		results = append(results, startCrowd(w.hosts[i], config))
	}
	return func() (all []crowd.Download) {
		for _, result := range results {
			all = append(all, result()...)
		}
		return all
	}
}

// summarise takes the links' Mbit/s.
func summarise(all []crowd.Download, rates []float64, from, to time.Duration) string {
	var seconds []float64
	demands := make([]float64, len(rates))
	failed := 0.0
	for _, d := range all {
		if d.At < from || d.At >= to {
			continue
		}
		seconds = append(seconds, d.Took.Seconds())
		if d.Failed {
			failed++
		}
		for m, rate := range rates {
			if d.Address == mirrorAddress(m) {
				demands[m] += 100 * wireBitsPerByte * float64(d.Bytes) / (to - from).Seconds() / (rate * 1e6)
			}
		}
	}
	slices.Sort(seconds)
	return fmt.Sprintf("%d downloads; mean %.2f s, median %.2f s, 95th percentile %.2f s; %.2f%% gave up; demand on the links %.0f%%",
		len(seconds), mean(seconds), seconds[len(seconds)/2], seconds[len(seconds)*95/100], 100*failed/float64(len(seconds)), demands)
}

// BenchmarkSharedResolvers runs the contenders side by side, each with the same clients.
func BenchmarkSharedResolvers(b *testing.B) {
	worlds := []*sharedWorld{
		newSmallFilesWorld("steer auto", rig.New(b), nil),
		newSmallFilesWorld("steer 1 of "+rig.SecondRelease, rig.New(b).Released(rig.SecondRelease), nil),
		newSmallFilesWorld("gdnsd's geoip", rig.New(b), &gdnsdSite{ttl: 10, cities: mirrorCities}),
		// A full link's queue shows in the measured round trips, and a full processor's or disk's does not.
		newSmallFilesWorld("steer auto, nothing measured", rig.New(b), nil, "--measure", "1"),
		newSmallFilesWorld("steer 1, nothing measured", rig.New(b).Released(rig.SecondRelease), nil, "--measure", "1"),
	}
	fmt.Println()
	for i, all := range runSideBySide(worlds) {
		fmt.Printf("%s\n  warming up: %s\n  then:       %s\n", worlds[i].name, summarise(all, linkRates, 0, sharedWarmUp), summarise(all, linkRates, sharedWarmUp, sharedRun))
	}
}

// runSideBySide returns each world's downloads.
func runSideBySide(worlds []*sharedWorld) (downloads [][]crowd.Download) {
	start := time.Now().Add(2 * time.Second)
	var results []func() []crowd.Download
	for _, w := range worlds {
		results = append(results, w.startCrowds(start))
	}
	for _, result := range results {
		downloads = append(downloads, result())
	}
	return downloads
}

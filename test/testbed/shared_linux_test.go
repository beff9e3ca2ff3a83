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
	// wireBits is what a small file costs a mirror's link, with the packets' headers.
	wireBits        = 8 * smallFile * 1.04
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

// newSharedWorld takes more flags for the agents.
func newSharedWorld(name string, r *rig.Rig, isGdnsd bool, flags ...string) *sharedWorld {
	w := &sharedWorld{network: networkOf(r), name: name}
	w.nameServers = []string{nameServer, "10.0.1.53"}
	var places []geodb.Entry
	for i := range markets {
		places = append(places, geodb.City(fmt.Sprintf("10.%d.0.0/16", 101+i), clientCities[i].latitude, clientCities[i].longitude))
	}
	w.initSite(mirrorCities, "--geoip", w.Write("city.mmdb", string(geodb.Bytes(w, 6, places...))))
	var mirrors []*rig.Rig
	for i, rate := range linkRates {
		mirrors = append(mirrors, w.host(map[string]float64{mirrorAddress(i): rate}))
		mirrors[i].Start("host", "-serve", "idle").AwaitLog("listening", 1)
	}
	for _, address := range w.nameServers {
		if host := w.host(map[string]float64{address: 100}); isGdnsd {
			startGdnsd(host, address, gdnsdSite{ttl: 10, cities: mirrorCities})
		} else {
			startFromInit(host, address)
		}
	}
	for i := 0; i < len(mirrors) && !isGdnsd; i++ {
		source := fmt.Sprintf("net:%s:%gM", deviceName, linkRates[i])
		mirrors[i].StartAgentOf(fmt.Sprint("m", i), append(flags, "--source", source)...).AwaitLog("measurements: ok", len(w.nameServers))
	}
	w.startPublicResolver()
	for i := range markets {
		w.addMarket(i)
	}
	return w
}

func (w *sharedWorld) addMarket(i int) {
	capacity := mean(linkRates) * float64(len(linkRates)) * 1e6
	config := crowd.Config{Seed: uint64(i), Duration: sharedRun, Hold: time.Minute, Files: filesPerClient, Bytes: smallFile}
	config.PerSecond = markets[i].demand * utilisation * capacity / wireBits / filesPerClient
	config.Resolvers = []string{publicResolver}
	for r, kind := range markets[i].resolvers {
		address := fmt.Sprintf("10.%d.%d.53", 101+i, 53+r)
		w.startResolver(kind, address, "")
		config.Resolvers = append(config.Resolvers, slices.Repeat([]string{address}, 4/len(markets[i].resolvers))...)
	}
	links := map[string]float64{}
	for network := range networksPerCity {
		address := fmt.Sprintf("10.%d.%d.7", 101+i, network)
		config.Addresses = append(config.Addresses, address)
		links[address] = 100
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

func summarise(all []crowd.Download, from, to time.Duration) string {
	var seconds []float64
	demands := make([]float64, len(linkRates))
	failed := 0.0
	for _, d := range all {
		if d.At < from || d.At >= to {
			continue
		}
		seconds = append(seconds, d.Took.Seconds())
		if d.Failed {
			failed++
		}
		for m, rate := range linkRates {
			if d.Address == mirrorAddress(m) {
				demands[m] += 100 * wireBits / (to - from).Seconds() / (rate * 1e6)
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
		newSharedWorld("steer auto", rig.New(b), false),
		newSharedWorld("steer 1 of "+rig.SecondRelease, rig.New(b).Released(rig.SecondRelease), false),
		newSharedWorld("gdnsd's geoip", rig.New(b), true),
		// A full link's queue shows in the measured round trips, and a full processor's or disk's does not.
		newSharedWorld("steer auto, nothing measured", rig.New(b), false, "--measure", "1"),
		newSharedWorld("steer 1, nothing measured", rig.New(b).Released(rig.SecondRelease), false, "--measure", "1"),
	}
	start := time.Now().Add(2 * time.Second)
	var results []func() []crowd.Download
	for _, w := range worlds {
		results = append(results, w.startCrowds(start))
	}
	fmt.Println()
	for i, w := range worlds {
		all := results[i]()
		fmt.Printf("%s\n  warming up: %s\n  then:       %s\n", w.name, summarise(all, 0, sharedWarmUp), summarise(all, sharedWarmUp, sharedRun))
	}
}

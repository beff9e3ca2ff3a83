package testbed

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/rig"
	"github.com/coredns-dss/dss/test/testbed/crowd"
)

const (
	smallestFile, largestFile = 100e3, 200e6
	downloadsUtilisation      = 0.6
	clientsPerCity            = 64
	// linkScale makes the links as fast as two cores can carry six such worlds.
	linkScale = 15
)

const downloadsRun, downloadsWarmUp = 20 * time.Minute, 5 * time.Minute

// staticWeights are the simulator's best fixed split for this very demand, in percent of each city's.
var staticWeights = map[city][]int{
	clientCities[0].city: {65, 35, 0, 0, 0},
	clientCities[1].city: {0, 100, 0, 0, 0},
	clientCities[2].city: {0, 0, 43, 57, 0},
	clientCities[3].city: {0, 0, 0, 36, 64},
}

// clientLines are in Mbit/s: log-normal with a median of 100 and σ 1, and a tenth at 5,000.
func clientLines() (lines []float64) {
	const fast = clientsPerCity / 10
	for i := range clientsPerCity - fast {
		part := (float64(i) + 0.5) / (clientsPerCity - fast)
		lines = append(lines, 100*math.Exp(math.Sqrt2*math.Erfinv(2*part-1)))
	}
	for range fast {
		lines = append(lines, 5000)
	}
	return lines
}

func downloadLinks() (rates []float64) {
	for _, rate := range linkRates {
		rates = append(rates, linkScale*rate)
	}
	return rates
}

func newDownloadsWorld(name string, r *rig.Rig, site *gdnsdSite, congestionControl string) *sharedWorld {
	n := networkOf(r)
	n.isFast = true
	w := newSharedWorld(name, n)
	var mirrors []*rig.Rig
	for i, rate := range downloadLinks() {
		mirrors = append(mirrors, w.startNginx(i, rate, congestionControl))
	}
	w.startNameServers(site, mirrors, func(int) []string { return nil })
	config := crowd.Config{Duration: downloadsRun, Hold: time.Minute, Files: filesPerClient, Bytes: smallestFile, Largest: largestFile}
	config.Patience = 30 * time.Second
	config.Slowest = 1e6
	meanFile := math.Sqrt(smallestFile * largestFile)
	config.PerSecond = downloadsUtilisation * capacityOf(downloadLinks()) / (wireBitsPerByte * meanFile) / filesPerClient
	w.addMarkets(config, clientLines())
	return w
}

// secondsAlone works out a download's time on its client's best mirror: two round trips, slow start, and the slower link.
func secondsAlone(market int, line float64, size int) float64 {
	const firstWindow = 8 * 15000
	bits := wireBitsPerByte * float64(size)
	best := math.Inf(1)
	for m, link := range downloadLinks() {
		rate := 1e6 * min(line, link)
		roundTrip := float64(clientCities[market].rtt[m]) / 1000
		ramp := min(bits, rate*roundTrip)
		slowStart := max(roundTrip*math.Log2(1+ramp/firstWindow)-ramp/rate, 0)
		best = min(best, 2*roundTrip+slowStart+bits/rate)
	}
	return best
}

func meanSlowdown(all []crowd.Download, from, to time.Duration) float64 {
	type client struct {
		market int
		line   float64
	}
	clients := map[string]client{}
	for market := range markets {
		for i, line := range clientLines() {
			clients[clientAddress(market, i)] = client{market, line}
		}
	}
	var slowdowns []float64
	for _, d := range all {
		if c := clients[d.From]; d.At >= from && d.At < to {
			slowdowns = append(slowdowns, d.Took.Seconds()/secondsAlone(c.market, c.line, d.Bytes))
		}
	}
	return mean(slowdowns)
}

// BenchmarkDownloads runs the files that init writes, untouched, beside their contenders. All get the same downloads.
func BenchmarkDownloads(b *testing.B) {
	var worlds []*sharedWorld
	for _, control := range []string{"bbr", "cubic"} {
		worlds = append(worlds,
			newDownloadsWorld(control+", as init writes it", rig.New(b), nil, control),
			newDownloadsWorld(control+", static weights", rig.New(b), &gdnsdSite{ttl: 10, weights: staticWeights}, control),
			newDownloadsWorld(control+", geography", rig.New(b), &gdnsdSite{ttl: 10, cities: mirrorCities}, control))
	}
	from, to := downloadsWarmUp, downloadsRun
	fmt.Printf("\nlinks of %v Mbit/s\n", downloadLinks())
	for i, all := range runSideBySide(worlds) {
		fmt.Printf("%s: slowdown %.2f, and %.2f while warming up\n  %s\n",
			worlds[i].name, meanSlowdown(all, from, to), meanSlowdown(all, 0, from), summarise(all, downloadLinks(), from, to))
	}
}

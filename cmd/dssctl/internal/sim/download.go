package sim

import (
	"math"
	"math/rand/v2"
)

// The world of downloads. Sizes are in bits, rates in bits a second, and times in seconds.
const (
	// Files follow a Pareto distribution of shape 0.5 between these.
	smallestFile, largestFile = 8 * 100e3, 8 * 4e9
	// bitsPerCapacity makes a link of a mirror's capacity.
	bitsPerCapacity = 10e6

	// Lines are log-normal with σ 1, but for a part that is in data centres.
	medianLine          = 100e6
	fastLine, fastLines = 5e9, 0.1

	// TCP's first window, and its largest.
	firstWindow, largestWindow = 8 * 14600, 8 * 3e6
	// setUpRoundTrips are for TCP, TLS and the request.
	setUpRoundTrips = 3

	// A client gives up once it has waited both so long, and so many times what it takes alone.
	leastPatience, patienceFactor = 30, 10
)

// meanFile is 20 MB.
var meanFile = math.Sqrt(smallestFile * largestFile)

// fileAt returns the size that a part of the files are below.
func fileAt(part float64) float64 {
	root := 1 - part*(1-math.Sqrt(smallestFile/largestFile))
	return smallestFile / (root * root)
}

func drawLine(random *rand.Rand) float64 {
	line := medianLine * math.Exp(random.NormFloat64())
	if random.Float64() < fastLines {
		return fastLine
	}
	return line
}

// path is what lies between a client and a mirror's link.
type path struct{ line, roundTrip float64 }

// limit is the most that it carries.
func (p path) limit() float64 { return min(p.line, largestWindow/p.roundTrip) }

// slowStart returns the time that is lost before a file flows at a rate.
func (p path) slowStart(size, rate float64) float64 {
	ramp := min(size, rate*p.roundTrip)
	return max(p.roundTrip*math.Log2(1+ramp/firstWindow)-ramp/rate, 0)
}

func (p path) setUp() float64 { return setUpRoundTrips * p.roundTrip }

// seconds returns how long a file takes, if the mirror's link gives it a share.
func (p path) seconds(size, share float64) float64 {
	rate := min(p.limit(), share)
	return p.setUp() + p.slowStart(size, rate) + size/rate
}

// pathTo is for a client of a site.
func (s Site) pathTo(mirror int, line float64) path { return path{line, s.RTT[mirror] / 1000} }

// alone returns how long a file takes from the client's best mirror, with nobody else there.
func (l Layout) alone(site Site, line, size float64) float64 {
	best := math.Inf(1)
	for i, m := range l.Mirrors {
		best = min(best, site.pathTo(i, line).seconds(size, m.Capacity*bitsPerCapacity))
	}
	return best
}

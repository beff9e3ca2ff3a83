// Package sim is a closed loop of mirrors, agents, caches and clients, around
// the real ranking and smoothing code.
//
// Requests arrive at random and queue at their mirror. A response takes the
// wait, an exponential service time, and some round trips. Nobody gives up, so
// an overloaded mirror's times grow with the length of the run.
package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/coredns-dss/dss/cmd/internal/smooth"
)

const (
	// warmUp is the share of a run that is not counted.
	warmUp = 0.1
	// maxEvents keeps a comparison to some minutes.
	maxEvents = 1e9
)

// Params is what holds for every run.
type Params struct {
	Seed                            uint64
	Duration, TTL, Interval, Smooth time.Duration
	Impact                          uint8
	RoundTrips                      uint
}

// DefaultParams has the defaults of the plugin and the agent.
func DefaultParams() Params {
	return Params{
		Seed: 1, Duration: 10 * time.Minute, TTL: 10 * time.Second, Interval: 5 * time.Second, Smooth: 30 * time.Second,
		Impact: math.MaxUint8, RoundTrips: 5,
	}
}

// Row is the mean response time of each policy at one utilisation.
type Row struct {
	Utilisation float64            `json:"utilisation"`
	Seconds     map[string]float64 `json:"seconds"`
}

// Compare runs every policy on the same requests, and averages over the layouts.
func Compare(ctx context.Context, layouts []Layout, utilisations []float64, p Params) ([]Row, error) {
	if err := p.check(layouts, utilisations); err != nil {
		return nil, err
	}
	var rows []Row
	for _, utilisation := range utilisations {
		row := Row{utilisation, map[string]float64{}}
		for i, layout := range layouts {
			for _, policy := range Policies {
				if ctx.Err() != nil {
					return nil, ctx.Err()
				}
				mean := run(layout, utilisation/100*layout.capacity(), policy, p, uint64(i))
				if math.IsNaN(mean) {
					return nil, errors.New("a run had no requests; raise --duration")
				}
				row.Seconds[policy] += mean / float64(len(layouts))
			}
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (p Params) check(layouts []Layout, utilisations []float64) error {
	if slices.Min(utilisations) <= 0 || slices.Max(utilisations) >= 100 {
		return errors.New("--utilisation: must be more than 0 and less than 100")
	}
	if p.Duration <= 0 || p.Interval <= 0 || p.TTL < 0 || p.Smooth < 0 {
		return errors.New("--duration and --interval must be more than 0, and --ttl and --smooth not negative")
	}
	events := 0.0
	for _, l := range layouts {
		events += (l.capacity() + float64(len(l.Mirrors))/p.Interval.Seconds()) * p.Duration.Seconds() * float64(len(Policies)*len(utilisations))
	}
	if events > maxEvents {
		return fmt.Errorf("this would simulate about %.1g requests; shorten --duration, or use fewer layouts or utilisations", events)
	}
	return nil
}

// server is a mirror with its agent. Times are in seconds.
type server struct {
	freeAt, work     float64
	sampleAt, worked float64
	average          smooth.Average
	load             uint8
}

// report takes the samples that are due by now.
func (s *server) report(now float64, interval time.Duration) {
	for ; s.sampleAt <= now; s.sampleAt += interval.Seconds() {
		worked := s.work - max(s.freeAt-s.sampleAt, 0)
		s.load = s.average.Add(min(max(worked-s.worked, 0)/interval.Seconds(), 1), interval)
		s.worked = worked
	}
}

// run returns the mean response time.
func run(l Layout, rate float64, policy string, p Params, stream uint64) float64 {
	// Apart, so that every policy meets the same requests.
	requests, choices := rand.New(rand.NewPCG(p.Seed, 2*stream+1)), rand.New(rand.NewPCG(p.Seed, 2*stream+2))
	servers := make([]server, len(l.Mirrors))
	for i := range servers {
		servers[i] = server{sampleAt: (1 + requests.Float64()) * p.Interval.Seconds(), average: smooth.Average{Over: p.Smooth}}
	}
	weights, expires := make([][]float64, len(l.Sites)), make([]float64, len(l.Sites))
	weigh, demands := weigher(policy, l, rate, p), l.demands()

	var total, count float64
	for now := requests.ExpFloat64() / rate; now < p.Duration.Seconds(); now += requests.ExpFloat64() / rate {
		for i := range servers {
			servers[i].report(now, p.Interval)
		}
		site, _ := slices.BinarySearch(demands, requests.Float64())
		if lifetime := p.TTL.Seconds(); now >= expires[site] {
			if weights[site] == nil {
				lifetime *= choices.Float64() // caches are not in step
			}
			weights[site], expires[site] = weigh(l.Sites[site], servers), now+lifetime
		}
		chosen := draw(weights[site], choices)
		s, service := &servers[chosen], requests.ExpFloat64()/l.Mirrors[chosen].Capacity
		s.freeAt, s.work = max(s.freeAt, now)+service, s.work+service
		if now > warmUp*p.Duration.Seconds() {
			total, count = total+s.freeAt-now+float64(p.RoundTrips)*l.Sites[site].RTT[chosen]/1000, count+1
		}
	}
	return total / count
}

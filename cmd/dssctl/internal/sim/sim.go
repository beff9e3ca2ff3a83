// Package sim is a closed loop of mirrors, agents, caches and clients, around
// the real ranking, steering and smoothing code.
//
// Requests arrive at random and queue at their mirror. A response takes the
// wait, an exponential service time, and some round trips. Only clients that
// keep their address give up. Without them, an overloaded mirror's times grow
// with the length of the run.
//
// Downloads arrive in the same way, and share their mirror's link.
package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

const (
	// maxNameServers is what a delegation usually has at most.
	maxNameServers = 13
	// maxHold bounds the clients that are under way.
	maxHold = time.Hour
	// maxEvents keeps a comparison to some minutes.
	maxEvents = 1e9
)

// The kinds of traffic.
const (
	Requests  = "requests"
	Downloads = "downloads"
)

// sources are what agents can report of downloads.
var sources = []string{"cpu", "net", "link"}

// Params is what holds for every run.
type Params struct {
	Seed                            uint64
	Duration, TTL, Interval, Smooth time.Duration
	Impact                          uint8
	RoundTrips                      uint
	Policies                        []string // in the order to show them

	WarmUp          time.Duration // the start of a run, which is not counted
	SharedResolvers bool
	Hold            time.Duration // how long a client keeps its address; 0 for one request
	NameServers     int
	Steer           int // the addresses in an answer of policy fastest, or [fastest.Auto]

	Traffic, Source string
}

// travel returns the seconds that a request spends on a path with a round trip in milliseconds.
func (p Params) travel(roundTrip float64) float64 { return float64(p.RoundTrips) * roundTrip / 1000 }

// perSecond returns how many requests or downloads make a demand, which is in the unit of the mirrors' capacity.
func (p Params) perSecond(demand float64) float64 {
	if p.Traffic == Downloads {
		return demand * bitsPerCapacity / meanFile
	}
	return demand
}

// DefaultParams has the defaults of the plugin and the agent, and the source that `dssctl init` writes.
func DefaultParams() Params {
	return Params{
		Seed: 1, Duration: 10 * time.Minute, TTL: 10 * time.Second, Interval: 5 * time.Second, Smooth: 30 * time.Second,
		Impact: math.MaxUint8, RoundTrips: 5, Policies: DefaultPolicies, WarmUp: time.Minute, NameServers: 1, Steer: fastest.Auto,
		Traffic: Requests, Source: "link",
	}
}

// Row is the mean response time of each policy at one utilisation.
type Row struct {
	Utilisation float64            `json:"utilisation"`
	Seconds     map[string]float64 `json:"seconds"`
	// Slowdown is the mean of each download's time over its time alone on the client's best mirror. Requests have none.
	Slowdown map[string]float64 `json:"slowdown,omitempty"`
}

// Figures returns what the policies are compared by.
func (r Row) Figures() map[string]float64 {
	if len(r.Slowdown) > 0 {
		return r.Slowdown
	}
	return r.Seconds
}

// Compare runs each policy on the same requests, and averages over the layouts.
func Compare(ctx context.Context, layouts []Layout, utilisations []float64, p Params) ([]Row, error) {
	if err := p.check(layouts, utilisations); err != nil {
		return nil, err
	}
	var rows []Row
	for _, utilisation := range utilisations {
		row := Row{utilisation, map[string]float64{}, map[string]float64{}}
		for i, layout := range layouts {
			for _, policy := range p.Policies {
				if ctx.Err() != nil {
					return nil, ctx.Err()
				}
				done := run(layout, utilisation/100*layout.capacity(), policy, p, uint64(i))
				if done.count == 0 {
					return nil, errors.New("a run had no requests; raise --duration")
				}
				row.Seconds[policy] += done.meanSeconds() / float64(len(layouts))
				if p.Traffic == Downloads {
					row.Slowdown[policy] += done.meanSlowdown() / float64(len(layouts))
				}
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
	if p.WarmUp < 0 || p.WarmUp >= p.Duration {
		return fmt.Errorf("--warm-up: must be from 0 to less than --duration, which is %s", p.Duration)
	}
	if p.Hold < 0 || p.Hold > maxHold {
		return fmt.Errorf("--hold: must be from 0 to %s", maxHold)
	}
	if p.NameServers < 1 || p.NameServers > maxNameServers {
		return fmt.Errorf("--servers: must be from 1 to %d", maxNameServers)
	}
	if p.Traffic != Requests && p.Traffic != Downloads {
		return fmt.Errorf("--traffic: expected requests or downloads, found %q", p.Traffic)
	}
	if !slices.Contains(sources, p.Source) {
		return fmt.Errorf("--source: expected one of %s, found %q", strings.Join(sources, ", "), p.Source)
	}
	if err := p.checkPolicies(); err != nil {
		return err
	}
	return p.checkLayouts(layouts, len(utilisations))
}

func (p Params) checkPolicies() error {
	if p.Traffic == Downloads && slices.Contains(p.Policies, "optimum") {
		return errors.New("--policy: optimum is a formula for requests; for downloads, compare with oracle")
	}
	if len(p.Policies) == 0 {
		return errors.New("--policy: expected at least one name")
	}
	for i, policy := range p.Policies {
		if !slices.Contains(Policies, policy) || slices.Contains(p.Policies[:i], policy) {
			return fmt.Errorf("--policy: expected some of %s, each once, found %q", strings.Join(Policies, ", "), policy)
		}
	}
	return nil
}

func (p Params) checkLayouts(layouts []Layout, utilisations int) error {
	events := 0.0
	for _, l := range layouts {
		for _, policy := range []string{"geo", "geo_weights"} {
			if slices.Contains(p.Policies, policy) && !l.hasPlaces() {
				return fmt.Errorf("--policy: %s needs a latitude and a longitude for each mirror and site", policy)
			}
		}
		if p.SharedResolvers && !l.hasPlaces() {
			return errors.New("--resolvers: shared needs a latitude and a longitude for each mirror and site; own does not")
		}
		events += (l.capacity() + float64(len(l.Mirrors))/p.Interval.Seconds()) * p.Duration.Seconds() * float64(len(p.Policies)*utilisations)
	}
	if events > maxEvents {
		return fmt.Errorf("this would simulate about %.1g requests; shorten --duration, or use fewer layouts or utilisations", events)
	}
	return nil
}

// run returns what has ended after the warm-up.
func run(l Layout, rate float64, policy string, p Params, stream uint64) tally {
	if policy == "optimum" {
		return tally{count: 1, seconds: optimum(l, rate, p)}
	}
	r := newLoop(l, rate, policy, p, stream)
	r.runUntil(p.WarmUp.Seconds())
	r.runUntil(p.Duration.Seconds())
	return r.done
}

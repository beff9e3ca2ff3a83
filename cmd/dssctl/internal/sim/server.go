package sim

import (
	"net/netip"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

// repeatAfter is how often an agent sends a round trip that has not changed, in seconds.
const repeatAfter = 60

// server is a mirror with its agent. Times are in seconds.
type server struct {
	place            fastest.Place
	freeAt, work     float64
	sampleAt, worked float64
	average          fastest.LoadAverage
	load             uint8
	withdrawn        bool // from the answers

	sent map[int]sentRoundTrip // by network
	due  []fastest.Measurement // with the next report
}

type sentRoundTrip struct{ milliseconds, at float64 }

// sample takes the sample that is due.
func (s *server) sample(interval time.Duration) {
	worked := s.work - max(s.freeAt-s.sampleAt, 0)
	s.load = s.average.Add(min(max(worked-s.worked, 0)/interval.Seconds(), 1), interval)
	s.worked = worked
	s.sampleAt += interval.Seconds()
}

// measure takes the round trip of a request.
func (s *server) measure(network int, address netip.Addr, roundTrip, now float64) {
	if last := s.sent[network]; last.milliseconds == roundTrip && now-last.at < repeatAfter {
		return
	}
	s.sent[network] = sentRoundTrip{roundTrip, now}
	s.due = append(s.due, fastest.Measurement{Network: fastest.NetworkOf(address), RoundTrip: roundTrip})
}

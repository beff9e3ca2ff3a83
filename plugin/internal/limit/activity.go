package limit

import (
	"fmt"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/coredns-dss/dss/internal/overview"
)

// shownFor is how long the status page tells of a limit after it last applied.
const shownFor = time.Minute

var (
	limitedReplies = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_guard_limited_replies_total", Help: "Large UDP replies past the rate, by what became of them.",
	}, []string{"server", "result"})
	closedConnections = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_guard_tcp_evictions_total", Help: "TCP connections that were closed to make room.",
	}, []string{"server"})
)

// History is when the limits last applied, in Unix seconds.
type History struct {
	shrunk, truncated, evicted, reached atomic.Int64
	network                             atomic.Pointer[netip.Prefix] // the last to reach the rate
}

// Latest is for the whole process, as the status page is.
var Latest History

// Activity counts what one server limits.
type Activity struct {
	history                    *History
	shrunk, truncated, evicted prometheus.Counter
}

// NewActivity takes the name of CoreDNS's server.
func NewActivity(server string, history *History) *Activity {
	return &Activity{
		history:   history,
		shrunk:    limitedReplies.WithLabelValues(server, "shrunk"),
		truncated: limitedReplies.WithLabelValues(server, "truncated"),
		evicted:   closedConnections.WithLabelValues(server),
	}
}

// Count takes a tally, and clears it.
func (a *Activity) Count(t *Tally, now time.Time) {
	if t.shrunk > 0 {
		a.shrunk.Add(float64(t.shrunk))
		advance(&a.history.shrunk, now)
	}
	if t.truncated > 0 {
		a.truncated.Add(float64(t.truncated))
		advance(&a.history.truncated, now)
	}
	*t = Tally{}
}

// CountEviction is for a TCP connection that was closed to make room.
func (a *Activity) CountEviction(now time.Time) {
	a.evicted.Inc()
	advance(&a.history.evicted, now)
}

func (a *Activity) noteNetwork(sender netip.Addr, now time.Time) {
	if advance(&a.history.reached, now) {
		a.history.network.Store(new(networkOf(sender)))
	}
}

// advance writes once a second, so that the cores do not contend for the word.
func advance(second *atomic.Int64, now time.Time) bool {
	if second.Load() == now.Unix() {
		return false
	}
	second.Store(now.Unix())
	return true
}

// Findings says what has been limited lately. A busy resolver has its replies shrunk all day, at no harm.
func (h *History) Findings(now time.Time) (found []overview.Finding) {
	isRecent := func(second *atomic.Int64) bool { return now.Sub(time.Unix(second.Load(), 0)) < shownFor }
	add := func(level overview.Level, text string) {
		found = append(found, overview.Finding{Level: level, Text: text})
	}
	if isRecent(&h.truncated) {
		add(overview.Warning, fmt.Sprintf("guard is truncating large UDP replies, so that resolvers come by TCP; the last network to reach the rate is %s", h.network.Load()))
	} else if isRecent(&h.shrunk) {
		add(overview.Note, fmt.Sprintf("guard is shrinking large UDP replies; the last network to reach the rate is %s", h.network.Load()))
	}
	if isRecent(&h.evicted) {
		add(overview.Warning, "guard is at its cap of TCP connections, and is closing those that have been idle longest")
	}
	return found
}

package link

import (
	"net/netip"
	"time"

	"github.com/coredns-dss/dss/cmd/internal/linkload"
	"github.com/coredns-dss/dss/cmd/load-agent/internal/sockets"
)

const (
	// maxConnections keeps what we remember to about 40 MB.
	maxConnections = 500000
	// maxGroups bounds the routes that are looked up in an interval.
	maxGroups = 64
)

// clients works out what the connections have been sent between two listings.
type clients struct {
	since   time.Time // the last listing
	known   map[uint64]progress
	listing uint32
	groups  map[netip.Addr]*group // by our address
}

// progress is a connection's counters when it was last listed.
type progress struct {
	acked         uint64
	busy, stalled time.Duration
	listing       uint32
}

// group is the connections that have sent in an interval, and are taken to share a route.
type group struct {
	local, remote    netip.Addr // of the one that was sending for longest
	top              float64
	sending, longest time.Duration
}

func newClients() *clients {
	return &clients{known: map[uint64]progress{}, groups: map[netip.Addr]*group{}}
}

func (all *clients) observe(c sockets.Connection, now time.Time) {
	before, isKnown := all.known[c.ID]
	if c.IsClosed {
		delete(all.known, c.ID)
	} else if isKnown || len(all.known) < maxConnections {
		all.known[c.ID] = progress{c.Acked, c.Busy, c.Stalled, all.listing}
	}
	// Without its earlier counters, an old connection's whole life would count as this interval.
	if all.since.IsZero() || !isKnown && c.Busy > now.Sub(all.since) || c.Acked <= before.acked {
		return
	}
	g := all.groupOf(c)
	if g == nil {
		return
	}
	busy := c.Busy - before.busy
	g.top = max(g.top, linkload.RateOf(8*float64(c.Acked-before.acked), busy))

	// A window with data under way may be too small for the queue of a full link. An empty one is the reader's doing.
	sending := busy
	if !c.HasUnacked {
		sending -= c.Stalled - before.stalled
	}
	g.sending += sending
	if sending >= g.longest {
		g.longest = sending
		g.local = c.Local
		g.remote = c.Remote
	}
}

// groupOf returns nil if there are too many.
func (all *clients) groupOf(c sockets.Connection) *group {
	key := c.Local
	if c.Local == c.Remote {
		key = netip.Addr{} // it goes by loopback
	}
	if all.groups[key] == nil && len(all.groups) < maxGroups {
		all.groups[key] = new(group)
	}
	return all.groups[key]
}

// listed ends an interval, and returns its groups.
func (all *clients) listed(now time.Time) map[netip.Addr]*group {
	for id, p := range all.known {
		if p.listing != all.listing {
			delete(all.known, id)
		}
	}
	groups := all.groups
	all.groups = map[netip.Addr]*group{}
	all.listing++
	all.since = now
	return groups
}

// addTo counts the group in an interval of its interface.
func (g *group) addTo(i *linkload.Interval) {
	i.Top = max(i.Top, g.top)
	i.Senders += g.sending.Seconds() / i.Length.Seconds()
	i.Sustained = i.Sustained || i.IsThroughout(g.longest)
}

package fastest

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
)

const (
	// maxNeighbourhoods is above the combinations of AS and city that a million networks have.
	maxNeighbourhoods = 1 << 18
	// witnesses is how many networks speak for a neighbourhood, for each mirror.
	witnesses = 5
	shards    = 1 << 10
)

// neighbours is what the networks of one neighbourhood have in common.
type neighbours struct {
	row
	panels []panel // only the writer reads them
}

// panel is the latest figures of one site, each from another network. In these,
// who is a hash of that network.
type panel struct {
	site    SiteID
	figures [witnesses]figure
}

// hear takes one network's figure. The neighbourhood's is the lower median: one
// network cannot move that past the others, and a client can only feign a longer
// round trip, not a shorter one.
func (n *neighbours) hear(network netip.Prefix, f figure, now tick) {
	site := f.who()
	p := n.panelOf(site)
	address := network.Addr().As16()
	witness := SiteID(1 + xxhash.Sum64(address[:])%(1<<whoBits-1))
	p.seat(f.by(witness), now)

	sorted := p.figures
	slices.SortFunc(sorted[:], func(a, b figure) int { return cmp.Compare(a.roundTrip(), b.roundTrip()) })
	heard := slices.DeleteFunc(sorted[:], func(f figure) bool { return f == 0 })
	median := heard[(len(heard)-1)/2]
	// It is as fresh as the latest that bears it out. One that does not leaves it open to exploring.
	for _, other := range heard {
		if !other.disagrees(median) && other.age(now) < median.age(now) {
			median = median.at(other.when())
		}
	}
	n.put(median.by(site))
	if heard[0].disagrees(heard[len(heard)-1]) {
		n.mixed.Store(true) // until the next sweep
	}
}

func (n *neighbours) panelOf(site SiteID) *panel {
	if i := slices.IndexFunc(n.panels, func(p panel) bool { return p.site == site }); i >= 0 {
		return &n.panels[i]
	}
	if len(n.panels) > rowLength {
		kept := n.read()
		n.panels = slices.DeleteFunc(n.panels, func(p panel) bool { return kept.of(p.site) == 0 })
	}
	n.panels = append(n.panels, panel{site: site})
	return &n.panels[len(n.panels)-1]
}

// seat replaces the witness's earlier figure, or else the oldest.
func (p *panel) seat(f figure, now tick) {
	if i := slices.IndexFunc(p.figures[:], func(other figure) bool { return other.who() == f.who() }); i >= 0 {
		p.figures[i] = f
		return
	}
	oldest := 0
	for i, other := range p.figures {
		if other.age(now) > p.figures[oldest].age(now) {
			oldest = i
		}
	}
	if p.figures[oldest].age(now) < f.age(now) {
		return
	}
	// To the end, so that among figures of one tick the earliest goes first.
	copy(p.figures[oldest:], p.figures[oldest+1:])
	p.figures[witnesses-1] = f
}

// neighbourhoods is a map that queries read without a lock. It is in shards,
// since the writer copies one to add a key.
type neighbourhoods struct {
	shards [shards]atomic.Pointer[map[neighbourhood]*neighbours]
	count  int
	shared bool // queries may be reading
}

func (all *neighbourhoods) get(key neighbourhood) *neighbours {
	if shard := all.shards[key%shards].Load(); shard != nil {
		return (*shard)[key]
	}
	return nil
}

// hear passes a network's figure to its neighbours.
func (all *neighbourhoods) hear(client Client, f figure, now tick) {
	all.hearIn(client.neighbourhood(), NetworkOf(client.Address), f, now)
	if !client.InDatabase && client.Place.Known() {
		// For a resolver nearby to which nobody has given a place.
		all.hearIn(Client{Address: client.Address}.neighbourhood(), NetworkOf(client.Address), f, now)
	}
}

func (all *neighbourhoods) hearIn(key neighbourhood, network netip.Prefix, f figure, now tick) {
	n := all.get(key)
	if n == nil && all.count < maxNeighbourhoods {
		n = all.add(key)
	}
	if n != nil {
		n.hear(network, f, now)
	}
}

func (all *neighbourhoods) add(key neighbourhood) *neighbours {
	shard := map[neighbourhood]*neighbours{}
	if old := all.shards[key%shards].Load(); old != nil && all.shared {
		shard = maps.Clone(*old)
	} else if old != nil {
		shard = *old
	}
	n := new(neighbours)
	shard[key] = n
	all.shards[key%shards].Store(&shard)
	all.count++
	return n
}

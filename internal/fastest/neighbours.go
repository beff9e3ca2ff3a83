package fastest

import (
	"cmp"
	"maps"
	"slices"
	"sync/atomic"
)

const (
	// maxNeighbourhoods is above the combinations of AS and city that a million networks have.
	maxNeighbourhoods = 1 << 18
	// networksKept is how many networks speak for a neighbourhood, for each mirror. Their median withstands two that lie.
	networksKept = 5
	// shards keeps what is copied for a new neighbourhood to 256 entries.
	shards = 1 << 10
)

// neighbours is what the networks of one neighbourhood have in common.
type neighbours struct {
	row
	recent []recentSamples // only the writer reads them
}

// recentSamples is the latest samples of one site, each from another network. In these,
// who is a hash of that network.
type recentSamples struct {
	site    SiteID
	samples [networksKept]rttSample
}

// networkHash hashes a client's network.
func networkHash(client Client) SiteID {
	const mixer = 0x9e3779b97f4a7c15
	key := uint64(keyOf(client.Address))
	return SiteID(1 + (key>>15)*mixer>>32%(1<<whoBits-1))
}

// add takes one network's sample.
func (n *neighbours) add(network SiteID, f rttSample, now tick) {
	n.recentOf(f.who()).add(f.by(network), now)
}

// takeMedian gives the neighbourhood its sample for a site: the lower median. One
// network cannot move that past the others, and a client can only feign a longer
// round trip, not a shorter one.
func (n *neighbours) takeMedian(site SiteID, now tick) {
	p := n.recentOf(site)
	sorted := p.samples
	slices.SortFunc(sorted[:], func(a, b rttSample) int { return cmp.Compare(a.roundTrip(), b.roundTrip()) })
	heard := slices.DeleteFunc(sorted[:], func(f rttSample) bool { return f == 0 })
	median := heard[(len(heard)-1)/2]
	// It is as fresh as the latest that bears it out. One that does not leaves it open to exploring.
	for _, other := range heard {
		if !other.disagrees(median) && other.age(now) < median.age(now) {
			median = median.at(other.when())
		}
	}
	n.put(median.by(site))
}

func (n *neighbours) recentOf(site SiteID) *recentSamples {
	if i := slices.IndexFunc(n.recent, func(p recentSamples) bool { return p.site == site }); i >= 0 {
		return &n.recent[i]
	}
	if len(n.recent) > rowLength {
		farthest := slices.MaxFunc(n.recent, func(a, b recentSamples) int { return cmp.Compare(a.latest().roundTrip(), b.latest().roundTrip()) })
		i := slices.Index(n.recent, farthest)
		n.recent[i] = recentSamples{site: site}
		return &n.recent[i]
	}
	n.recent = slices.Concat(n.recent, []recentSamples{{site: site}}) // append would leave room, in each of many
	return &n.recent[len(n.recent)-1]
}

func (p recentSamples) latest() rttSample { return p.samples[networksKept-1] }

// add replaces the network's earlier sample, or else the oldest.
func (p *recentSamples) add(f rttSample, now tick) {
	if i := slices.IndexFunc(p.samples[:], func(other rttSample) bool { return other.who() == f.who() }); i >= 0 {
		p.samples[i] = f
		return
	}
	oldest := 0
	for i, other := range p.samples {
		if other.age(now) > p.samples[oldest].age(now) {
			oldest = i
		}
	}
	if p.samples[oldest].age(now) < f.age(now) {
		return
	}
	// To the end, so that among samples of one tick the earliest goes first.
	copy(p.samples[oldest:], p.samples[oldest+1:])
	p.samples[networksKept-1] = f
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

// of returns the neighbourhoods for which a client's network speaks, as far as there is room.
func (all *neighbourhoods) of(client Client) []*neighbours {
	keys := []neighbourhood{client.neighbourhood()}
	if !client.InDatabase && client.Place.Known() {
		// For a resolver nearby to which nobody has given a place.
		keys = append(keys, Client{Address: client.Address}.neighbourhood())
	}
	var found []*neighbours
	for _, key := range keys {
		if n := all.get(key); n != nil {
			found = append(found, n)
		} else if all.count < maxNeighbourhoods {
			found = append(found, all.add(key))
		}
	}
	return found
}

// share concludes on all that has been heard, and makes the map fit for queries.
func (all *neighbourhoods) share(now tick) {
	for i := range all.shards {
		shard := all.shards[i].Load()
		if shard == nil {
			continue
		}
		for _, n := range *shard {
			for _, p := range n.recent {
				n.takeMedian(p.site, now)
			}
		}
	}
	all.shared = true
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

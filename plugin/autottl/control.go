package autottl

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"
)

const (
	coarseStep = 2.0
	fineStep   = 0.75

	// Shares of max_queries.
	busyShare  = 0.10
	quietShare = 0.01
	idleShare  = 0.001 // never worth listing
	// headroom is how full the zone may get by shortening TTLs. The gap up to
	// max_queries keeps the list from swinging.
	headroom = 0.9

	maxJoins  = 20 // in one review
	maxListed = 1000
	// maxPatience is the most reviews that a set must be quiet for.
	maxPatience = 3
)

// The reasons for a listed TTL.
const (
	zoneQueries    = "zone_over_max_queries"
	zoneDuplicates = "zone_over_max_duplicates"
	setQueries     = "over_10_percent_of_max_queries"
	setDuplicates  = "over_max_duplicates"
	cooling        = "cooling"
)

// rrset names a record set. The name is in lower case.
type rrset struct {
	name   string
	rrtype uint16
}

type count struct {
	queries, duplicates float64
	ttl                 uint32 // the set's default
}

// period is what one review period counted.
type period struct {
	total count // of all queries, those that got no positive answer too
	sets  map[rrset]count
}

type listing struct {
	ttl, defaultTTL uint32
	reason          string
	quiet           int     // reviews in a row
	peak            float64 // the most queries at which it was lengthened
}

// controlList holds the record sets with a longer TTL. It never changes once made.
type controlList map[rrset]listing

type limits struct {
	review        time.Duration
	maxQueries    float64
	maxDuplicates float64 // as a share
	maxTTL        uint32
}

// control returns the next control list. It is a pure function.
func control(list controlList, p period, l limits) controlList {
	next := controlList{}
	load := p.total.queries
	for _, set := range busiestFirst(p, slices.Collect(maps.Keys(list))) {
		entry, c := list[set], p.sets[set]
		entry.ttl = min(entry.ttl, l.maxTTL)
		if c.queries > 0 {
			entry.defaultTTL = c.ttl
		}
		entry, change := l.judge(entry, c, load)
		if load += change; entry.ttl > entry.defaultTTL {
			next[set] = entry
		}
	}
	l.relieve(next, list, p, load)
	return next
}

// judge judges one listed set, and returns the change in load to expect.
func (l limits) judge(entry listing, c count, load float64) (listing, float64) {
	if c.queries >= quietShare*l.maxQueries {
		entry.quiet = 0
		switch {
		case c.queries > busyShare*l.maxQueries:
			return l.lengthen(entry, c, setQueries)
		case c.duplicates > l.maxDuplicates*c.queries:
			return l.lengthen(entry, c, setDuplicates)
		}
		return entry, 0
	}
	// Under a TTL longer than the period, one quiet period may be only a lull.
	entry.quiet = min(entry.quiet+1, maxPatience)
	patient := entry.quiet == maxPatience || time.Duration(entry.quiet)*l.review >= time.Duration(entry.ttl)*time.Second
	// Nor is a step taken that a later review would undo, as for a set that
	// has not cooled but only hovers at the line.
	more := c.queries/fineStep - c.queries
	wouldReturn := c.queries > max(entry.peak, quietShare*l.maxQueries)/3
	wouldOverload := load+more > headroom*l.maxQueries && c.queries > idleShare/4*l.maxQueries
	if !patient || wouldReturn || wouldOverload {
		return entry, 0
	}
	entry.ttl, entry.reason = uint32(float64(entry.ttl)*fineStep), cooling
	return entry, more
}

func (l limits) lengthen(entry listing, c count, reason string) (listing, float64) {
	longer := uint32(math.Min(float64(entry.ttl)*coarseStep, float64(l.maxTTL)))
	if longer <= entry.ttl {
		return entry, 0
	}
	change := c.queries*float64(entry.ttl)/float64(longer) - c.queries
	return listing{ttl: longer, defaultTTL: entry.defaultTTL, reason: reason, peak: max(entry.peak, c.queries)}, change
}

// relieve lengthens the busiest sets of a zone that is over a limit, listed or
// not, until the load to expect is under it.
func (l limits) relieve(next, before controlList, p period, load float64) {
	overQueries, overDuplicates := p.total.queries > l.maxQueries, p.total.duplicates > l.maxDuplicates*p.total.queries
	joins := 0
	for _, set := range busiestFirst(p, slices.Collect(maps.Keys(p.sets))) {
		c := p.sets[set]
		entry, listed := next[set]
		var reason string
		switch {
		case joins == maxJoins || c.queries < idleShare*l.maxQueries:
			return
		case listed && entry.ttl > before[set].ttl, !listed && len(next) >= maxListed:
			continue
		case overQueries && load > l.maxQueries:
			reason = zoneQueries
		case overDuplicates && !listed && c.queries >= quietShare*l.maxQueries && c.duplicates > l.maxDuplicates*c.queries:
			reason = zoneDuplicates
		default:
			continue
		}
		if !listed {
			entry = listing{ttl: c.ttl, defaultTTL: c.ttl}
		}
		if longer, change := l.lengthen(entry, c, reason); longer.ttl > entry.ttl {
			next[set], load, joins = longer, load+change, joins+1
		}
	}
}

func busiestFirst(p period, sets []rrset) []rrset {
	slices.SortFunc(sets, func(a, b rrset) int {
		return cmp.Or(cmp.Compare(p.sets[b].queries, p.sets[a].queries), cmp.Compare(a.name, b.name), cmp.Compare(a.rrtype, b.rrtype))
	})
	return sets
}

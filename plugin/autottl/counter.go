package autottl

import (
	"hash/maphash"
	"maps"
	"net/netip"
	"slices"
	"sync"
)

const (
	// maxCounted is how many record sets are counted at once.
	maxCounted = 16384
	// The table of askers is 8 MiB, and holds two million.
	askerBuckets = 1 << 18
	bucketSize   = 8
)

// counter counts one period's queries in bounded memory.
type counter struct {
	seed maphash.Seed

	mu    sync.Mutex
	total count
	sets  map[rrset]*tally
	// floor is the most queries that a set which was dropped can have had.
	floor float64
	// askers holds, for each client and question, 16 bits of their hash and the last ID.
	askers [][bucketSize]uint32
}

type tally struct {
	count
	head float64 // the floor when counting began, which it may have reached unseen
}

func newCounter() *counter {
	return &counter{seed: maphash.MakeSeed(), sets: map[rrset]*tally{}, askers: make([][bucketSize]uint32, askerBuckets)}
}

// query is one query and what it was answered with.
type query struct {
	client   netip.Addr
	id       uint16
	question rrset
	answered rrset // zero if the answer is not one that we may change
	ttl      uint32
}

func (c *counter) add(q query, listed controlList) {
	hash := maphash.String(c.seed, q.question.name) ^ maphash.Comparable(c.seed, struct {
		client [16]byte
		rrtype uint16
	}{q.client.As16(), q.question.rrtype})

	c.mu.Lock()
	defer c.mu.Unlock()
	duplicate := 0.0
	if c.askedBefore(hash, q.id) {
		duplicate = 1
	}
	c.total.queries, c.total.duplicates = c.total.queries+1, c.total.duplicates+duplicate
	if q.answered.name == "" {
		return
	}
	t := c.sets[q.answered]
	if t == nil {
		if len(c.sets) >= maxCounted {
			c.dropQuietHalf(listed)
		}
		t = &tally{head: c.floor}
		c.sets[q.answered] = t
	}
	t.count = count{t.queries + 1, t.duplicates + duplicate, q.ttl}
}

// askedBefore is false for a retransmission, which has the same ID. A full
// bucket forgets its oldest asker, so under a flood duplicates are undercounted.
func (c *counter) askedBefore(hash uint64, id uint16) bool {
	bucket, mark := &c.askers[hash%askerBuckets], max(uint32(hash>>48), 1)
	i := slices.IndexFunc(bucket[:], func(slot uint32) bool { return slot>>16 == mark })
	again := i >= 0 && uint16(bucket[i]) != id
	if i < 0 {
		i = bucketSize - 1
	}
	copy(bucket[1:], bucket[:i])
	bucket[0] = mark<<16 | uint32(id)
	return again
}

// dropQuietHalf is lossy counting: a set that is busy is never dropped.
func (c *counter) dropQuietHalf(listed controlList) {
	bounds := make([]float64, 0, len(c.sets))
	for _, t := range c.sets {
		bounds = append(bounds, t.head+t.queries)
	}
	slices.Sort(bounds)
	c.floor = bounds[len(bounds)/2]
	maps.DeleteFunc(c.sets, func(set rrset, t *tally) bool {
		_, keep := listed[set]
		return !keep && t.head+t.queries <= c.floor
	})
}

// take ends the period.
func (c *counter) take() period {
	c.mu.Lock()
	defer c.mu.Unlock()
	p := period{total: c.total, sets: make(map[rrset]count, len(c.sets))}
	for set, t := range c.sets {
		p.sets[set] = t.count
	}
	c.total, c.floor = count{}, 0
	clear(c.sets)
	clear(c.askers)
	return p
}

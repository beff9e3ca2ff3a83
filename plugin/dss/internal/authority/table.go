package authority

import (
	"bytes"
	"cmp"
	"hash/maphash"
	"slices"
)

// table finds nodes by name. Unlike a map, it can be asked in steps; see [Zone.Prefetch].
type table struct {
	seed  maphash.Seed
	slots []slot // a power of two, at most half of them in use
	count int
}

type slot struct {
	hash uint64
	node *Node
}

func newTable(names int) table {
	size := 8
	for size < 2*names {
		size *= 2
	}
	return table{seed: maphash.MakeSeed(), slots: make([]slot, size)}
}

func (t *table) at(hash uint64) *slot { return &t.slots[hash&uint64(len(t.slots)-1)] }

func (t *table) find(name Name) *Node {
	hash := maphash.Bytes(t.seed, name)
	for i := hash; ; i++ {
		if s := t.at(i); s.node == nil || s.hash == hash && bytes.Equal(s.node.Name, name) {
			return s.node
		}
	}
}

func (t *table) add(n *Node) {
	if 2*t.count == len(t.slots) {
		old := t.slots
		t.slots = make([]slot, 2*len(old))
		for _, s := range old {
			if s.node != nil {
				t.put(s)
			}
		}
	}
	t.count++
	t.put(slot{maphash.Bytes(t.seed, n.Name), n})
}

func (t *table) put(s slot) {
	i := s.hash
	for t.at(i).node != nil {
		i++
	}
	*t.at(i) = s
}

// Prefetcher is the room for [Zone.Prefetch].
type Prefetcher struct {
	// Live has a number for each name last given: NotLive, unless a lookup of its
	// addresses would give just what [Live.RRset] does for that number.
	Live []int32

	hashes []uint64
	nodes  []*Node
	sum    uint64 // of what was read, so that it is read
}

// Prefetch brings the nodes of some names into the processor's cache. A lookup
// waits for one miss after another, while those of a short loop overlap.
func (z *Zone) Prefetch(p *Prefetcher, names []Name) {
	t := &z.byName
	p.hashes = slices.Grow(p.hashes[:0], len(names))[:len(names)]
	p.nodes = slices.Grow(p.nodes[:0], len(names))[:len(names)]
	p.Live = slices.Grow(p.Live[:0], len(names))[:len(names)]
	for i, name := range names {
		p.hashes[i] = maphash.Bytes(t.seed, name)
	}
	for _, hash := range p.hashes {
		p.sum += t.at(hash).hash
	}
	for i, hash := range p.hashes {
		next := hash
		for t.at(next).node != nil && t.at(next).hash != hash {
			next++
		}
		p.nodes[i] = cmp.Or(t.at(next).node, z.apex)
	}
	for _, n := range p.nodes {
		p.sum += uint64(n.Name[len(n.Name)-1]) + uint64(n.Live)
	}
	for i, n := range p.nodes {
		p.Live[i] = NotLive
		if n.Live != NotLive && n.cut == nil && !z.signed && bytes.Equal(n.Name, names[i]) {
			p.Live[i] = n.Live
		} else if len(n.sets) > 0 {
			p.sum += uint64(n.sets[0].Data[0])
		}
	}
}

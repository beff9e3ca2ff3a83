package shard

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// The mapping in this file is a stored format: any change to it would empty
// every user's caches. README.md spells it out, and test vectors pin it.

const (
	variants = 512
	maxNodes = 64
)

// nodeSet has a bit for each node.
type nodeSet uint64

func (s nodeSet) has(node int) bool { return s&(1<<node) != 0 }

func (s nodeSet) with(node int) nodeSet { return s | 1<<node }

// hashName hashes an absolute name in lower case, without allocating.
func hashName(name string) uint64 {
	lower := make([]byte, 0, 256)
	for i := range len(name) {
		c := name[i]
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		lower = append(lower, c)
	}
	return xxhash.Sum64(lower)
}

// table maps names to nodes while one set of them is dead. It never changes.
// Nodes are numbered in the order of their addresses.
type table struct {
	rendezvous bool
	dead       nodeSet
	hashes     []uint64  // of each node, for rendezvous
	all, alive [][]uint8 // the order of each variant, for two_level
}

// newTable takes the addresses in order.
func newTable(addresses []string, rendezvous bool) *table {
	t := &table{rendezvous: rendezvous}
	for _, address := range addresses {
		t.hashes = append(t.hashes, xxhash.Sum64String(address))
	}
	for variant := range variants {
		order, keys := make([]uint8, len(addresses)), make([]uint64, len(addresses))
		for i, address := range addresses {
			order[i], keys[i] = uint8(i), xxhash.Sum64String(address+"#"+strconv.Itoa(variant))
		}
		slices.SortStableFunc(order, func(a, b uint8) int { return cmp.Compare(keys[a], keys[b]) })
		t.all = append(t.all, order)
	}
	t.alive = t.all
	return t
}

func (t *table) withDead(dead nodeSet) *table {
	next := *t
	next.dead, next.alive = dead, make([][]uint8, variants)
	for variant, order := range t.all {
		next.alive[variant] = without(order, dead)
	}
	return &next
}

func without(order []uint8, out nodeSet) []uint8 {
	return slices.DeleteFunc(slices.Clone(order), func(node uint8) bool { return out.has(int(node)) })
}

// choose returns the node for a name's hash when the nodes in out are dead, or
// -1 if all are. It allocates only if out is not the table's own dead set.
func (t *table) choose(hash uint64, out nodeSet) int {
	if t.rendezvous {
		return t.highest(hash, out)
	}
	variant := (hash >> 32) % variants
	if node := slice(t.all[variant], hash); !out.has(node) {
		return node
	}
	if out == t.dead {
		return slice(t.alive[variant], hash)
	}
	return slice(without(t.all[variant], out), hash)
}

// slice cuts the range of the low 32 bits into equal parts, one for each node.
func slice(order []uint8, hash uint64) int {
	if len(order) == 0 {
		return -1
	}
	return int(order[uint64(uint32(hash))*uint64(len(order))>>32])
}

func (t *table) highest(hash uint64, out nodeSet) int {
	best, bestScore := -1, uint64(0)
	for node, nodeHash := range t.hashes {
		if score := mix(hash ^ nodeHash); !out.has(node) && (best < 0 || score > bestScore) {
			best, bestScore = node, score
		}
	}
	return best
}

// mix is SplitMix64's finaliser.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

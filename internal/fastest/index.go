package fastest

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math/bits"
	"net/netip"
	"slices"
)

// maxRecent is how many networks are added before the whole index is copied. Each addition copies those, which is at most 256 KB.
const maxRecent = 1 << 14

// networkKey is a /24 or /48 as a number in their order: a bit for IPv6, and then the prefix.
type networkKey uint64

const keyIsIPv6 = 1 << 63

func keyOf(address netip.Addr) networkKey {
	if address.Is4() {
		b := address.As4()
		return networkKey(binary.BigEndian.Uint32(b[:])>>8) << (63 - 24)
	}
	b := address.As16()
	return keyIsIPv6 | networkKey(binary.BigEndian.Uint64(b[:])>>16)<<(63-48)
}

func (k networkKey) prefix() netip.Prefix {
	var b [16]byte
	binary.BigEndian.PutUint64(b[:], uint64(k)<<1)
	if k&keyIsIPv6 == 0 {
		return NetworkOf(netip.AddrFrom4([4]byte(b[:])))
	}
	return NetworkOf(netip.AddrFrom16(b))
}

type entry struct {
	key networkKey
	row *row
}

func byKey(a, b entry) int { return cmp.Compare(a.key, b.key) }

// index finds the row of a network. It never changes. All its prefixes have one
// length for each family, so two sorted lists do in a third of a prefix table's
// memory, and a search ends beside the networks that bound a scope.
type index struct {
	settled, recent []entry
	// starts has where each /16 begins in settled, if that is long. Each step of
	// a search through a million would miss the processor's cache.
	starts []int32
}

// sectionBits is the family's bit and 16 more.
const sectionBits = 17

func (k networkKey) section() int { return int(k >> (64 - sectionBits)) }

func settle(entries []entry) *index {
	x := &index{settled: entries}
	if len(entries) < maxRecent {
		return x
	}
	x.starts = make([]int32, 1<<sectionBits+1)
	for _, e := range entries {
		x.starts[e.key.section()+1]++
	}
	for i := range 1 << sectionBits {
		x.starts[i+1] += x.starts[i]
	}
	return x
}

// around returns a part of settled that has a key's place, and those on both sides.
func (x *index) around(key networkKey) []entry {
	if x.starts == nil {
		return x.settled
	}
	first := int(x.starts[key.section()])
	end := int(x.starts[key.section()+1])
	return x.settled[max(first-1, 0):min(end+1, len(x.settled))]
}

func (x *index) len() int { return len(x.settled) + len(x.recent) }

// find returns a network's row or nil, and how many leading bits of its key, at
// most, it shares with one in the index.
func (x *index) find(key networkKey) (found *row, shared int) {
	for _, list := range [...][]entry{x.around(key), x.recent} {
		i := search(list, key)
		for _, near := range list[max(i-1, 0):min(i+1, len(list))] {
			shared = max(shared, bits.LeadingZeros64(uint64(near.key^key)))
			if near.key == key {
				return near.row, shared
			}
		}
	}
	return nil, shared
}

// search returns the place of the first key that is not less.
func search(list []entry, key networkKey) int {
	low, high := 0, len(list)
	for low < high {
		middle := (low + high) / 2
		if list[middle].key < key {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// with returns an index that has these networks too. They must be new, and in order.
func (x *index) with(added []entry) *index {
	recent := merge(x.recent, added)
	if len(recent) < maxRecent {
		return &index{x.settled, recent, x.starts}
	}
	return settle(merge(x.settled, recent))
}

func merge(long, short []entry) []entry {
	if len(short) == 0 {
		return long
	}
	merged := make([]entry, 0, len(long)+len(short))
	for _, e := range short {
		i := search(long, e.key)
		merged = append(append(merged, long[:i]...), e)
		long = long[i:]
	}
	return append(merged, long...)
}

// newIndex takes networks in any order. Of two that are the same, it keeps one.
func newIndex(entries []entry) *index {
	slices.SortFunc(entries, byKey)
	return settle(slices.CompactFunc(entries, func(a, b entry) bool { return a.key == b.key }))
}

func (x *index) all() iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for _, list := range [...][]entry{x.settled, x.recent} {
			for _, e := range list {
				if !yield(e) {
					return
				}
			}
		}
	}
}

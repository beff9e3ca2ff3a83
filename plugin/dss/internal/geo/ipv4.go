package geo

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
)

// ipv4Table finds an address's /24 in two steps. The database's own tree takes one
// for each bit, and most of the last ten miss the processor's cache.
type ipv4Table struct {
	sections []section // for each /18
	leaves   []leaf
}

// section tells in which of its 64 networks a leaf starts.
type section struct {
	starts uint64
	first  uint32 // in leaves
}

// leaf is the number of some facts, and the length of the prefix that has them.
type leaf uint32

const (
	lengthBits  = 6
	networkBits = 24
	sectionBits = 18
	perSection  = 1 << (networkBits - sectionBits)
	// maxFacts is far above the places on earth that any database has.
	maxFacts = 1 << (32 - lengthBits)
)

func (l leaf) facts() int  { return int(l >> lengthBits) }
func (l leaf) length() int { return int(l & (1<<lengthBits - 1)) }

func networkOf(address netip.Addr) uint32 {
	bytes := address.As4()
	return binary.BigEndian.Uint32(bytes[:]) >> (32 - networkBits)
}

// add takes prefixes in order. Of a /24 that is divided it keeps the first part,
// in which Client Subnet's address is.
func (t *ipv4Table) add(prefix netip.Prefix, facts int) {
	if t.sections == nil {
		t.sections = make([]section, 1<<sectionBits)
	}
	if prefix.Addr().As4()[3] != 0 {
		return
	}
	first := networkOf(prefix.Addr())
	count := uint32(1) << max(networkBits-prefix.Bits(), 0)
	for network := first; network < first+count; network += perSection {
		s := &t.sections[network/perSection]
		if s.starts == 0 {
			s.first = uint32(len(t.leaves))
		}
		s.starts |= 1 << (network % perSection)
		t.leaves = append(t.leaves, leaf(facts<<lengthBits|prefix.Bits()))
	}
}

// place returns where an address's leaf is, or -1.
func (t *ipv4Table) place(address netip.Addr) int {
	if t.sections == nil || !address.Is4() {
		return -1
	}
	network := networkOf(address)
	s := &t.sections[network/perSection]
	upToHere := bits.OnesCount64(s.starts << (perSection - 1 - network%perSection))
	if upToHere == 0 {
		return -1
	}
	return int(s.first) + upToHere - 1
}

// find reports false if the tree must be asked.
func (t *ipv4Table) find(address netip.Addr) (leaf, bool) {
	place := t.place(address)
	if place < 0 {
		return 0, false
	}
	l := t.leaves[place]
	return l, l.length() <= networkBits || address.As4()[3]>>(32-l.length()) == 0
}

// Prefetcher brings what is known of some addresses into the processor's cache.
// The misses of a short loop overlap.
type Prefetcher struct {
	places []int
	sum    uint32 // of what was read, so that it is read
}

// Prefetch prepares for [Locator.Locate].
func (l *Locator) Prefetch(p *Prefetcher, addresses []netip.Addr) {
	for _, db := range l.databases {
		for _, address := range addresses {
			if db.ipv4.sections != nil && address.Is4() {
				p.sum += db.ipv4.sections[networkOf(address)/perSection].first
			}
		}
		p.places = p.places[:0]
		for _, address := range addresses {
			if place := db.ipv4.place(address); place >= 0 {
				p.places = append(p.places, place)
			}
		}
		for _, place := range p.places {
			p.sum += db.facts[db.ipv4.leaves[place].facts()].as
		}
	}
}

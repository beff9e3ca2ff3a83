package geo

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/coredns-dss/dss/internal/fastest"
)

// Locator is the place lines, and one version of each database. It never changes.
type Locator struct {
	blocks    bart.Table[fastest.Place] // which cover all addresses, and do not overlap
	databases []*database
}

// NewLocator takes the place of each prefix. Of two that have an address, the longer counts.
func NewLocator(places map[netip.Prefix]fastest.Place, files []*File) *Locator {
	l := new(Locator)
	for _, f := range files {
		l.databases = append(l.databases, f.current.Load())
	}
	var lines bart.Table[fastest.Place]
	for prefix, place := range places {
		lines.Insert(prefix, place)
	}
	for _, first := range []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()} {
		all := netip.PrefixFrom(first, 0)
		if place, uniform := l.divide(all, &lines); uniform {
			l.blocks.Insert(all, place)
		}
	}
	return l
}

// divide returns the place of a block, if all of it has the same. Otherwise it
// adds the widest parts that do.
func (l *Locator) divide(block netip.Prefix, lines *bart.Table[fastest.Place]) (fastest.Place, bool) {
	hasLineInside := false
	for inside := range lines.Subnets(block) {
		if inside != block {
			hasLineInside = true
			break
		}
	}
	if !hasLineInside {
		place, _ := lines.LookupPrefix(block)
		return place, true
	}
	lower, upper := halves(block)
	lowerPlace, lowerUniform := l.divide(lower, lines)
	upperPlace, upperUniform := l.divide(upper, lines)
	if lowerUniform && upperUniform && lowerPlace == upperPlace {
		return lowerPlace, true
	}
	if lowerUniform {
		l.blocks.Insert(lower, lowerPlace)
	}
	if upperUniform {
		l.blocks.Insert(upper, upperPlace)
	}
	return fastest.Place{}, false
}

func halves(block netip.Prefix) (lower, upper netip.Prefix) {
	bits := block.Bits()
	bytes := block.Addr().AsSlice()
	bytes[bits/8] |= 0x80 >> (bits % 8)
	middle, _ := netip.AddrFromSlice(bytes)
	return netip.PrefixFrom(block.Addr(), bits+1), netip.PrefixFrom(middle, bits+1)
}

// IsCurrent reports whether the files are still in the versions that the locator has.
func (l *Locator) IsCurrent(files []*File) bool {
	return slices.EqualFunc(l.databases, files, func(db *database, f *File) bool { return db == f.current.Load() })
}

// Locate returns what is known of an address, and the length of the prefix for
// which that is the same. Two such prefixes are the same or disjoint.
func (l *Locator) Locate(address netip.Addr) (fastest.Client, int) {
	block, given, _ := l.blocks.LookupPrefixLPM(netip.PrefixFrom(address, address.BitLen()))
	bits := max(block.Bits(), 0)
	var found facts
	for _, db := range l.databases {
		if given.Known() && !db.hasAS {
			continue
		}
		more, alike := db.lookup(address)
		bits = max(bits, alike)
		found.as = cmp.Or(found.as, more.as)
		if !given.Known() && !found.place.Known() {
			found.place = more.place
			found.isVague = more.isVague
		}
	}
	return fastest.Client{Address: address, Place: cmp.Or(given, found.place), AS: found.as, InDatabase: found != facts{}, IsVague: found.isVague}, bits
}

// Client is Locate without the length.
func (l *Locator) Client(address netip.Addr) fastest.Client {
	client, _ := l.Locate(address)
	return client
}

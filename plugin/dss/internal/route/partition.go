package route

import (
	"net/netip"

	"github.com/gaissmai/bart"
)

// Partition gives every address the value of the longest prefix that has it, or the zero
// value. Its prefixes do not overlap, and are as wide as they can be, so each can be a scope.
func Partition[Value comparable](values map[netip.Prefix]Value) *bart.Table[Value] {
	p := partition[Value]{blocks: new(bart.Table[Value])}
	for prefix, value := range values {
		p.given.Insert(prefix, value)
	}
	for _, first := range []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()} {
		all := netip.PrefixFrom(first, 0)
		if value, isUniform := p.divide(all); isUniform {
			p.blocks.Insert(all, value)
		}
	}
	return p.blocks
}

type partition[Value comparable] struct {
	given  bart.Table[Value]
	blocks *bart.Table[Value]
}

// divide returns the value of a block, if all of it has the same. Otherwise it adds the widest parts that do.
func (p *partition[Value]) divide(block netip.Prefix) (value Value, isUniform bool) {
	if !p.hasPrefixInside(block) {
		value, _ = p.given.LookupPrefix(block)
		return value, true
	}
	lower, upper := halves(block)
	lowerValue, isLowerUniform := p.divide(lower)
	upperValue, isUpperUniform := p.divide(upper)
	if isLowerUniform && isUpperUniform && lowerValue == upperValue {
		return lowerValue, true
	}
	if isLowerUniform {
		p.blocks.Insert(lower, lowerValue)
	}
	if isUpperUniform {
		p.blocks.Insert(upper, upperValue)
	}
	return value, false
}

func (p *partition[Value]) hasPrefixInside(block netip.Prefix) bool {
	for inside := range p.given.Subnets(block) {
		if inside != block {
			return true
		}
	}
	return false
}

func halves(block netip.Prefix) (lower, upper netip.Prefix) {
	bits := block.Bits()
	bytes := block.Addr().AsSlice()
	bytes[bits/8] |= 0x80 >> (bits % 8)
	middle, _ := netip.AddrFromSlice(bytes)
	return netip.PrefixFrom(block.Addr(), bits+1), netip.PrefixFrom(middle, bits+1)
}

// Package limit keeps UDP replies from amplifying a flood, for guard on the chain and on fastpath.
package limit

import (
	"encoding/binary"
	"hash/maphash"
	"net/netip"
	"sync/atomic"
	"time"
)

const (
	// BufferSize fits the least MTU of IPv6, so that no reply is fragmented.
	BufferSize = 1232
	// maxGain is how many times its query a reply may be for free. It is QUIC's too (RFC 9000 §8).
	maxGain = 3

	ipv4Bits = 24
	ipv6Bits = 56
)

// IsLarge reports whether a reply counts towards the rate.
func IsLarge(replyLen, queryLen int) bool { return replyLen > maxGain*queryLen }

// Table counts the large replies to each network in the current second. Networks with
// one hash share a count. That makes the limit stricter, and a flood cannot push a victim's count out.
type Table [1 << 16]atomic.Uint64

var seed = maphash.MakeSeed()

// take counts a reply, and returns how many came before it in that second, up to the rate.
func (t *Table) take(sender netip.Addr, rate uint32, now time.Time) uint32 {
	cell := &t[maphash.Comparable(seed, keyOf(sender))%uint64(len(t))]
	for {
		old := cell.Load()
		second, count := uint32(old>>32), uint32(old)
		// A worker whose clock reading is a moment old must not start its second anew.
		if current := uint32(now.Unix()); second != current && second != current+1 {
			second, count = current, 0
		}
		if count >= rate || cell.CompareAndSwap(old, uint64(second)<<32|uint64(count+1)) {
			return count
		}
	}
}

// keyOf is quicker than [networkOf].
func keyOf(sender netip.Addr) uint64 {
	bytes := sender.As16()
	if sender.Is4() {
		return 1<<63 | uint64(binary.BigEndian.Uint32(bytes[12:])>>(32-ipv4Bits))
	}
	return binary.BigEndian.Uint64(bytes[:]) >> (64 - ipv6Bits)
}

func networkOf(sender netip.Addr) netip.Prefix {
	if sender.Is4() {
		return netip.PrefixFrom(sender, ipv4Bits).Masked()
	}
	return netip.PrefixFrom(sender, ipv6Bits).Masked()
}

// Limiter is the rate of one server.
type Limiter struct {
	Rate   uint32 // 0 for none
	Exempt []netip.Prefix
	Table  *Table
	*Activity
}

// IsExempt takes an address that is not mapped.
func (l *Limiter) IsExempt(sender netip.Addr) bool {
	for _, network := range l.Exempt {
		if network.Contains(sender) {
			return true
		}
	}
	return false
}

// Allow counts a large reply, and reports whether it is within the rate. It takes no lock.
func (l *Limiter) Allow(sender netip.Addr, now time.Time) bool {
	if l.Rate == 0 || l.IsExempt(sender) {
		return true
	}
	before := l.Table.take(sender, l.Rate, now)
	if before == l.Rate-1 {
		l.noteNetwork(sender, now)
	}
	return before < l.Rate
}

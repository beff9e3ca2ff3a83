package fastest

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"sync/atomic"
	"time"
)

// Question is who has asked for which addresses.
type Question struct {
	Sender   netip.Addr
	Client   Client
	IsSubnet bool   // the client is not the sender
	Records  uint32 // numbers the name and the type
	TTL      uint32
}

// caches remembers who has been counted in this TTL. A cache is a sender with its
// subnet. Those that share a cell push each other out, and may then count twice.
type caches [1 << 14]atomic.Uint32

func (c *caches) isNew(q *Question, now time.Time) bool {
	hash := mixAddress(mixAddress(uint64(q.Records), q.Sender), q.Client.Address)
	// Each has periods of its own, so that one that refreshes early still counts once in each.
	period := (uint64(now.UnixNano()) + hash>>16) / (uint64(max(q.TTL, 1)) * uint64(time.Second))
	tag := uint32(mix(hash, period))
	return c[hash%uint64(len(c))].Swap(tag) != tag
}

func mixAddress(hash uint64, address netip.Addr) uint64 {
	bytes := address.As16()
	return mix(mix(hash, binary.LittleEndian.Uint64(bytes[:8])), binary.LittleEndian.Uint64(bytes[8:]))
}

// mix is a quick hash of two words. It need not withstand an attacker, who could as well invent subnets.
func mix(hash, word uint64) uint64 {
	const first, second = 0x9e3779b97f4a7c15, 0xd1342543de82ef95
	high, low := bits.Mul64((hash+first)^word, second)
	return high ^ low
}

package roundtrip

import (
	"encoding/binary"
	"math"
	"net/netip"
	"time"
)

// Connection is one client of a measured port.
type Connection struct {
	Local, Remote netip.Addr
	RoundTrip     time.Duration // the least that it has had
	Smoothed      time.Duration
	HasDelivered  bool // the client has acknowledged data
}

const (
	// proxyWithin is the most that a SYN proxy is away.
	proxyWithin = 2 * time.Millisecond
	// lanWithin is less than any client from the Internet takes.
	lanWithin = time.Millisecond
)

// mayBeProxied reports whether only the handshake may have had the least round trip, as behind a SYN proxy.
func (c Connection) mayBeProxied() bool {
	switch {
	case c.RoundTrip > proxyWithin || c.Remote.IsLoopback():
		return false
	case c.Smoothed > 4*c.RoundTrip+lanWithin:
		return true
	}
	return !c.HasDelivered && c.RoundTrip < lanWithin && !c.Remote.IsPrivate()
}

// Offsets in Linux's struct inet_diag_msg, which attributes follow, and in struct tcp_info.
const (
	familyAt      = 0
	localPortAt   = 4
	localAt       = 8
	remoteAt      = 24
	attributesAt  = 72
	smoothedAt    = 68
	ackedAt       = 120
	minRTTAt      = 148
	familyIPv4    = 2
	infoAttribute = 2 // INET_DIAG_INFO
)

// parse reads a sock_diag message. It reports false for one without a round trip.
func parse(message []byte) (Connection, bool) {
	if len(message) < attributesAt {
		return Connection{}, false
	}
	info := attribute(message[attributesAt:], infoAttribute)
	if len(info) < minRTTAt+4 {
		return Connection{}, false
	}
	microseconds := binary.NativeEndian.Uint32(info[minRTTAt:])
	addressAt := func(offset int) netip.Addr {
		if message[familyAt] == familyIPv4 {
			return netip.AddrFrom4([4]byte(message[offset:]))
		}
		return netip.AddrFrom16([16]byte(message[offset:])).Unmap()
	}
	c := Connection{Local: addressAt(localAt), Remote: addressAt(remoteAt), RoundTrip: time.Duration(microseconds) * time.Microsecond}
	c.Smoothed = time.Duration(binary.NativeEndian.Uint32(info[smoothedAt:])) * time.Microsecond
	c.HasDelivered = binary.NativeEndian.Uint64(info[ackedAt:]) > 1 // a FIN counts as a byte
	return c, microseconds != math.MaxUint32 && !c.Remote.IsUnspecified()
}

// attribute finds one without allocating, which counts at 50,000 connections.
func attribute(rest []byte, wanted uint16) []byte {
	const headerLen, alignment = 4, 4
	for len(rest) >= headerLen {
		size := int(binary.NativeEndian.Uint16(rest))
		if size < headerLen || size > len(rest) {
			return nil
		}
		if binary.NativeEndian.Uint16(rest[2:]) == wanted {
			return rest[headerLen:size]
		}
		rest = rest[min((size+alignment-1)/alignment*alignment, len(rest)):]
	}
	return nil
}

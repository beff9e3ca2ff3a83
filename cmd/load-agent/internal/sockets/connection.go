package sockets

import (
	"encoding/binary"
	"math"
	"net/netip"
	"time"
)

// Connection is one client of a port. Its counters are of its whole life.
type Connection struct {
	ID            uint64 // which no other has had since the boot
	Port          uint16
	Local, Remote netip.Addr
	IsClosed      bool

	RoundTrip time.Duration // the least that it has had
	Smoothed  time.Duration

	Acked      uint64 // bytes
	HasUnacked bool   // data is under way
	// Busy is for how long it has had data to send, and Stalled is the part of that in which the client's window was full.
	Busy, Stalled time.Duration
	HasTimes      bool // the kernel counts those two
}

// Offsets in Linux's struct inet_diag_msg, which attributes follow, and in struct tcp_info.
const (
	familyAt      = 0
	localPortAt   = 4
	localAt       = 8
	remoteAt      = 24
	cookieAt      = 44
	attributesAt  = 72
	unackedAt     = 24
	smoothedAt    = 68
	ackedAt       = 120
	minRTTAt      = 148
	busyAt        = 168
	stalledAt     = 176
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
	c.ID = binary.NativeEndian.Uint64(message[cookieAt:])
	c.Port = binary.BigEndian.Uint16(message[localPortAt:])
	c.Acked = binary.NativeEndian.Uint64(info[ackedAt:])
	c.HasUnacked = binary.NativeEndian.Uint32(info[unackedAt:]) > 0
	c.HasTimes = len(info) >= stalledAt+8
	if c.HasTimes {
		c.Busy = time.Duration(binary.NativeEndian.Uint64(info[busyAt:])) * time.Microsecond
		c.Stalled = time.Duration(binary.NativeEndian.Uint64(info[stalledAt:])) * time.Microsecond
	}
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

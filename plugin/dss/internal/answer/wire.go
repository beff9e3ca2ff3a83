package answer

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"net"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/dss/internal/health"
	"github.com/coredns-dss/dss/plugin/dss/internal/pack"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Packable returns the addresses of type A or AAAA, and their records.
func (a *Answer) Packable(qtype uint16) *pack.Mirrors { return &a.wire[familyOf(qtype)] }

// DrawnPackable is [Answer.Packable] for the addresses in some slots. It appends to room, which is returned.
func (a *Answer) DrawnPackable(room []byte, qtype uint16, slots []int) (m pack.Mirrors, _ []byte) {
	m.Addresses, room = a.DrawnRRset(room, qtype, slots)
	start := len(room)
	a.eachAttached(slots, func(i, place int) { room = pack.AppendAttachment(room, &a.Mirrors[i].DSS, place) })
	m.Attached = room[start:]
	m.AttachedTTL = a.roster.name.ttl
	return m, room
}

// prepareWire keeps the bytes together, so that a query misses the processor's cache as seldom as it can.
func (a *Answer) prepareWire(family int) {
	perSlot := 2 + [...]int{health.IPv4: net.IPv4len, health.IPv6: net.IPv6len}[family] + record.CompactLen
	slots := a.Families[family].Answered
	a.wire[family], _ = a.DrawnPackable(make([]byte, 0, len(slots)*perSlot), Families[family], slots)
}

// RRset is [Answer.For] for a lookup. It may append the data to room, which is returned.
func (a *Answer) RRset(room []byte, qtype uint16) (authority.RRset, []byte) {
	if qtype != record.Type {
		return a.wire[familyOf(qtype)].Addresses, room
	}
	start := len(room)
	for _, rr := range a.records().published {
		digits := rr.(*dns.RFC3597).Rdata
		room = binary.BigEndian.AppendUint16(room, uint16(len(digits)/2))
		room, _ = hex.AppendDecode(room, []byte(digits)) // which we have encoded
	}
	return authority.RRset{Data: room[start:], TTL: a.roster.name.ttl, Type: qtype}, room
}

// DrawnRRset is [Answer.RRset] for the addresses in some slots.
func (a *Answer) DrawnRRset(room []byte, qtype uint16, slots []int) (authority.RRset, []byte) {
	if len(slots) == 0 {
		return authority.RRset{TTL: a.roster.name.emptyTTL(qtype), Type: qtype}, room
	}
	start := len(room)
	for _, slot := range slots {
		address := a.roster.Slots[slot].Address
		bytes := address.As16()
		room = authority.AppendData(room, bytes[len(bytes)-address.BitLen()/8:])
	}
	return authority.RRset{Data: room[start:], TTL: a.roster.ttls[familyOf(qtype)], Type: qtype}, room
}

// TransferredRRset returns the addresses of type A or AAAA that a transfer has.
func (a *Answer) TransferredRRset(qtype uint16) authority.RRset {
	set, _ := a.DrawnRRset(nil, qtype, a.transferred(familyOf(qtype)))
	return set
}

// emptyTTL is short for a family that is only empty for now.
func (n *Name) emptyTTL(qtype uint16) uint32 {
	if n.Live && n.MayAnswer(qtype) {
		return n.ttlCap
	}
	return math.MaxUint32
}

package live

import (
	"encoding/binary"
	"encoding/hex"
	"math"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/dss/internal/pack"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// wireSet is a [Set] for a lookup. Its bytes stand together, so that a query misses
// the processor's cache as seldom as it can.
type wireSet struct {
	addresses   authority.RRset
	attached    []byte
	attachedTTL uint32
}

func (a *Answer) wireSet(qtype uint16, slots []int) (set wireSet) {
	var room []byte
	if len(slots) > 0 {
		room = make([]byte, 0, len(slots)*(2+a.roster.slots[slots[0]].address.BitLen()/8+record.CompactLen))
	}
	set.addresses, room = a.DrawnRRset(room, qtype, slots)
	room, set.attachedTTL = a.AppendAttached(room, slots)
	set.attached = room[len(set.addresses.Data):]
	return set
}

// Attached returns the records for [Answer.RRset] of type A or AAAA, as [pack.Reply] takes them.
func (a *Answer) Attached(qtype uint16) (records []byte, ttl uint32) {
	set := &a.families[familyOf(qtype)].wire
	return set.attached, set.attachedTTL
}

// AppendAttached is [Answer.Attached] for the addresses in some slots.
func (a *Answer) AppendAttached(room []byte, slots []int) (_ []byte, ttl uint32) {
	a.eachAttached(slots, func(m *Mirror, place int) { room = pack.AppendAttachment(room, &m.DSS, place) })
	return room, a.name.ttl
}

// RRset is [Answer.For] for a lookup. It may append the data to room, which is returned.
func (a *Answer) RRset(room []byte, qtype uint16) (authority.RRset, []byte) {
	if qtype != record.Type {
		return a.families[familyOf(qtype)].wire.addresses, room
	}
	start := len(room)
	for _, rr := range a.published {
		digits := rr.(*dns.RFC3597).Rdata
		room = binary.BigEndian.AppendUint16(room, uint16(len(digits)/2))
		room, _ = hex.AppendDecode(room, []byte(digits)) // which we have encoded
	}
	return authority.RRset{Data: room[start:], TTL: a.name.ttl, Type: qtype}, room
}

// DrawnRRset is [Answer.RRset] for the addresses in some slots.
func (a *Answer) DrawnRRset(room []byte, qtype uint16, slots []int) (authority.RRset, []byte) {
	if len(slots) == 0 {
		return authority.RRset{TTL: a.name.emptyTTL(qtype), Type: qtype}, room
	}
	start := len(room)
	for _, slot := range slots {
		address := a.roster.slots[slot].address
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

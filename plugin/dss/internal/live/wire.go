package live

import (
	"encoding/binary"
	"encoding/hex"
	"math"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// RRset is [Answer.For] for a lookup. The data is appended to room, which is returned.
func (a *Answer) RRset(room []byte, qtype uint16) (authority.RRset, []byte) {
	if qtype != record.Type {
		return a.DrawnRRset(room, qtype, a.families[familyOf(qtype)].answered)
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

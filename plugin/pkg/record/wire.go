package record

import (
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"slices"

	"github.com/miekg/dns"
)

const (
	// CompactLen is the RDLENGTH of the compact form.
	CompactLen = 2 + fieldsLen
	// MaxOffset is the last message offset that a compact record can point to.
	MaxOffset = 0x3fff

	fieldsLen   = 18 // everything after ADDRESS
	full4Len    = 4 + fieldsLen
	full6Len    = 16 + fieldsLen
	pointerMark = 0xc000
)

// AppendFull appends the RDATA in full form, which holds the address itself.
func (d DSS) AppendFull(b []byte) []byte {
	return d.appendFields(append(b, d.Address.AsSlice()...))
}

// AppendCompact appends the RDATA in compact form. The offset, at most
// [MaxOffset], is where the mirror's A or AAAA record starts in the message.
func (d DSS) AppendCompact(b []byte, offset uint16) []byte {
	return d.appendFields(binary.BigEndian.AppendUint16(b, pointerMark|offset))
}

func (d DSS) appendFields(b []byte) []byte {
	b = append(b, d.Priority, d.Load, d.Impact, d.Request)
	for _, n := range [...]uint16{
		d.Interval, uint16(d.Service.Protocol), d.Service.Port, d.Time, d.Refresh, d.Timeout, uint16(d.Flags),
	} {
		b = binary.BigEndian.AppendUint16(b, n)
	}
	return b
}

// UnpackFull reads RDATA in full form. It reports false for any other length.
func UnpackFull(rdata []byte) (DSS, bool) {
	if len(rdata) != full4Len && len(rdata) != full6Len {
		return DSS{}, false
	}
	split := len(rdata) - fieldsLen
	address, _ := netip.AddrFromSlice(rdata[:split])
	return unpackFields(address, rdata[split:]), true
}

func unpackFields(address netip.Addr, b []byte) DSS {
	at := func(i int) uint16 { return binary.BigEndian.Uint16(b[i:]) }
	return DSS{
		Address: address, Priority: b[0], Load: b[1], Impact: b[2], Request: b[3], Interval: at(4),
		Service: Service{Protocol(at(6)), at(8)}, Time: at(10), Refresh: at(12), Timeout: at(14), Flags: Flags(at(16)),
	}
}

// RR returns the record in full form, ready for a [dns.Msg].
func (d DSS) RR(owner string, ttl uint32) *dns.RFC3597 {
	var rdata [full6Len]byte
	var text [2 * full6Len]byte
	return &dns.RFC3597{
		Hdr:   dns.RR_Header{Name: owner, Rrtype: Type, Class: dns.ClassINET, Ttl: ttl},
		Rdata: string(hex.AppendEncode(text[:0], d.AppendFull(rdata[:0]))),
	}
}

// FromRR reads a DSS record in full form. It reports false for other types,
// for the compact form, and for someone else's data under our type code.
func FromRR(rr dns.RR) (DSS, bool) {
	if !Is(rr) {
		return DSS{}, false
	}
	var text [2 * full6Len]byte
	var rdata [full6Len]byte
	n, err := hex.Decode(rdata[:], text[:copy(text[:], rr.(*dns.RFC3597).Rdata)])
	if err != nil {
		return DSS{}, false
	}
	return UnpackFull(rdata[:n])
}

// Is reports whether rr is a DSS record in either form.
func Is(rr dns.RR) bool {
	generic, ok := rr.(*dns.RFC3597)
	return ok && generic.Hdr.Rrtype == Type && slices.Contains([]int{2 * CompactLen, 2 * full4Len, 2 * full6Len}, len(generic.Rdata))
}

// IsCompact reports whether rr is a DSS record in compact form. Once a message
// is unpacked its pointer means nothing; see [Attached].
func IsCompact(rr dns.RR) bool {
	return Is(rr) && len(rr.(*dns.RFC3597).Rdata) == 2*CompactLen
}

// AddressOf returns the address of an A or AAAA record.
func AddressOf(rr dns.RR) (netip.Addr, bool) {
	switch rr := rr.(type) {
	case *dns.A:
		return netip.AddrFromSlice(rr.A.To4())
	case *dns.AAAA:
		return netip.AddrFromSlice(rr.AAAA)
	}
	return netip.Addr{}, false
}

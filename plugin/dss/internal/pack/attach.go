package pack

import (
	"encoding/binary"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/internal/plain"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// AppendAttachment appends a record to [Reply.Attached]. That has the compact
// form, with the address's place in its RRset for the pointer.
func AppendAttachment(attached []byte, d *record.DSS, place int) []byte {
	return d.AppendCompact(attached, uint16(place))
}

// attach writes the records for the addresses that were written last, and returns how many.
func (p *Packer) attach(addresses *authority.Part) int {
	p.startRRset(p.spelled(addresses.Owner), record.Type, p.AttachedTTL)
	addressLen := int(binary.BigEndian.Uint16(addresses.Data))
	recordLen := plain.PointerLen + plain.RecordFixedLen + addressLen
	for rest := p.Attached; len(rest) > 0 && len(p.out) <= MaxLen; rest = rest[record.CompactLen:] {
		place := int(binary.BigEndian.Uint16(rest) &^ pointerMark)
		fields := rest[plain.PointerLen:record.CompactLen]
		if p.Full {
			p.header(addressLen + len(fields))
			p.out = append(p.out, addresses.Data[place*(2+addressLen)+2:][:addressLen]...)
		} else {
			// Only the first may have more than a pointer for its owner.
			offset := p.addresses[0]
			if place > 0 {
				offset = p.addresses[1] + (place-1)*recordLen
			}
			p.header(record.CompactLen)
			p.out = binary.BigEndian.AppendUint16(p.out, pointerMark|uint16(offset))
		}
		p.out = append(p.out, fields...)
	}
	return len(p.Attached) / record.CompactLen
}

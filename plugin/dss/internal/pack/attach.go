package pack

import (
	"encoding/binary"

	"github.com/coredns-dss/dss/plugin/internal/wirequery"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// AppendAttachment appends a record to [Mirrors.Attached]. That has the compact
// form, with the address's place in its RRset for the pointer.
func AppendAttachment(attached []byte, d *record.DSS, place int) []byte {
	return d.AppendCompact(attached, uint16(place))
}

// attachedLen is the size of a compact record whose owner is a pointer.
const attachedLen = wirequery.PointerLen + wirequery.RecordFixedLen + record.CompactLen

// addressesAt is where a reply has the owner of some addresses, and their records.
// Only the first record may have more than a pointer for its owner.
type addressesAt struct{ owner, first, second int }

// appendAttached appends the records of [Mirrors.Attached].
func (m *Mirrors) appendAttached(out []byte, at addressesAt, full bool) []byte {
	const headLen = attachedLen - record.CompactLen
	addressLen := int(m.Addresses.Data[1])
	typeClassTTL := joined(record.Type, m.AttachedTTL)
	for rest := m.Attached; len(rest) > 0; rest = rest[record.CompactLen:] {
		place := int(binary.BigEndian.Uint16(rest) &^ pointerMark)
		out = binary.BigEndian.AppendUint16(out, pointerMark|uint16(at.owner))
		out = binary.BigEndian.AppendUint64(out, typeClassTTL)
		switch {
		case full:
			out = binary.BigEndian.AppendUint16(out, uint16(addressLen+record.CompactLen-wirequery.PointerLen))
			out = append(out, m.Addresses.Data[place*(2+addressLen)+2:][:addressLen]...)
		case place == 0:
			out = binary.BigEndian.AppendUint32(out, record.CompactLen<<16|pointerMark|uint32(at.first))
		default:
			out = binary.BigEndian.AppendUint32(out, record.CompactLen<<16|pointerMark|uint32(at.second+(place-1)*(headLen+addressLen)))
		}
		out = append(out, rest[wirequery.PointerLen:record.CompactLen]...)
	}
	return out
}

package pack

import (
	"encoding/binary"
	"slices"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/internal/wirequery"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Mirrors is the commonest reply: the addresses
// of the very name that was asked, and their records in the compact form.
type Mirrors struct {
	Addresses   authority.RRset
	Attached    []byte
	AttachedTTL uint32
}

// Pack is [Packer.Pack] by a shorter way. It returns nil if the reply does not fit.
func (m *Mirrors) Pack(room []byte, q *wirequery.Query, scope int) []byte {
	const headLen = wirequery.PointerLen + wirequery.RecordFixedLen - 2 // up to RDLENGTH
	data := m.Addresses.Data
	dataLen := 2 + int(data[1])
	addresses, records := len(data)/dataLen, len(m.Attached)/record.CompactLen
	first := wirequery.HeaderLen + len(q.Question)
	end := first + addresses*(headLen+dataLen)
	size := sizeOf(q)
	if end+records*attachedLen > size || len(q.Name) == 1 { // the root is never compressed
		return nil
	}
	out := slices.Grow(room[:0], end)[:end]
	additional := records
	if q.HasEDNS {
		additional++
	}
	binary.BigEndian.PutUint32(out, uint32(q.ID)<<16|uint32(wirequery.FlagResponse|flagAuthoritative|q.Flags&flagsEchoed))
	binary.BigEndian.PutUint64(out[4:], 1<<48|uint64(addresses)<<32|uint64(additional))
	copy(out[wirequery.HeaderLen:], q.Question)

	rest := out[first:]
	typeClassTTL := joined(m.Addresses.Type, m.Addresses.TTL)
	for ; len(data) > 0; data = data[dataLen:] {
		binary.BigEndian.PutUint16(rest, pointerMark|wirequery.HeaderLen)
		binary.BigEndian.PutUint64(rest[wirequery.PointerLen:], typeClassTTL)
		rest = rest[headLen+copy(rest[headLen:], data[:dataLen]):]
	}
	out = m.appendAttached(out, addressesAt{wirequery.HeaderLen, first, first + headLen + dataLen}, false)
	out = q.AppendOPT(out, scope)
	if len(out) > size {
		return nil
	}
	return out
}

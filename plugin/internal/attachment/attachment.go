// Package attachment encodes the DSS records that go with a [dns.Msg]'s addresses. Package
// pack does the same on the wire for fastpath, which cannot afford a Msg.
package attachment

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/wirequery"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Form is how records are attached.
type Form int

// The forms.
const (
	Compact Form = iota
	Full
	ForChain // full, and as plugins know them: the reply to an internal lookup goes back there
)

type attachment struct {
	record.DSS
	ttl uint32
}

// place is where an address stands in the packed answer.
type place struct {
	address netip.Addr
	owner   string
	offset  int
}

// Encoder is one reply's working space. It is pooled, and not on the stack,
// because each query has a new goroutine, and growing its stack costs more than
// all the work here.
type Encoder struct {
	records []attachment
	places  []place
	data    []byte
}

var encoders = sync.Pool{New: func() any { return new(Encoder) }}

// NewEncoder starts with the full DSS records among those given. Release it after use.
func NewEncoder(rrs []dns.RR) *Encoder {
	e := encoders.Get().(*Encoder)
	e.records = e.records[:0]
	for _, rr := range rrs {
		if d, ok := record.FromRR(rr); ok {
			e.records = append(e.records, attachment{d, rr.Header().Ttl})
		}
	}
	return e
}

// Add takes one more record.
func (e *Encoder) Add(d *record.DSS, ttl uint32) { e.records = append(e.records, attachment{*d, ttl}) }

// Release leaves the encoder to another reply.
func (e *Encoder) Release() { encoders.Put(e) }

// Locate finds the addresses, and reports whether a pointer reaches them all.
func (e *Encoder) Locate(m *dns.Msg) bool {
	e.places = appendPlaces(m, e.places[:0])
	return len(e.places) == 0 || e.places[len(e.places)-1].offset <= record.MaxOffset
}

// addressLen is the size of an address record with a compressed owner.
func addressLen(address netip.Addr) int {
	return wirequery.PointerLen + wirequery.RecordFixedLen + address.BitLen()/8
}

// appendPlaces appends the place of each address in the compressed message.
func appendPlaces(m *dns.Msg, places []place) []place {
	question := m.Question[0].Name
	if question == "." || strings.IndexByte(question, '\\') >= 0 {
		return locateByPacking(m, places)
	}
	offset := wirequery.HeaderLen + len(question) + 1 + wirequery.TypeClassLen
	for _, rr := range m.Answer {
		address, ok := record.AddressOf(rr)
		if !ok || rr.Header().Name != question {
			return locateByPacking(m, places[:0])
		}
		places = append(places, place{address, question, offset})
		offset += addressLen(address)
	}
	return places
}

// locateByPacking relies on later sections having no effect on how the answer is packed.
func locateByPacking(m *dns.Msg, places []place) []place {
	packed, err := (&dns.Msg{Compress: true, Question: m.Question, Answer: m.Answer}).Pack()
	if err != nil {
		return nil
	}
	_, offset, err := dns.UnpackDomainName(packed, wirequery.HeaderLen)
	offset += wirequery.TypeClassLen
	for _, rr := range m.Answer {
		if address, ok := record.AddressOf(rr); ok {
			places = append(places, place{address, rr.Header().Name, offset})
		}
		if err == nil {
			_, offset, err = dns.UnpackDomainName(packed, offset)
		}
		if err != nil {
			return nil
		}
		offset += wirequery.RecordFixedLen
		offset += int(binary.BigEndian.Uint16(packed[offset-2:]))
	}
	return places
}

// Encode returns the records whose addresses are in the answer, with room for
// more. They are built as NULL records, whose data miekg/dns packs as it is.
func (e *Encoder) Encode(as Form, spare int) []dns.RR {
	final, raw := make([]dns.RR, 0, len(e.records)+spare), make([]dns.NULL, len(e.records))
	e.data = e.data[:0]
	for i := range e.records {
		r := &e.records[i]
		at := slices.IndexFunc(e.places, func(p place) bool { return p.address == r.Address })
		if at < 0 {
			continue
		}
		if as == ForChain {
			final = append(final, r.RR(e.places[at].owner, r.ttl))
			continue
		}
		start := len(e.data)
		if as == Full {
			e.data = r.AppendFull(e.data)
		} else {
			e.data = r.AppendCompact(e.data, uint16(e.places[at].offset))
		}
		raw[i].Hdr = dns.RR_Header{Name: e.places[at].owner, Rrtype: record.Type, Class: dns.ClassINET, Ttl: r.ttl, Rdlength: uint16(len(e.data) - start)}
		final = append(final, &raw[i])
	}
	data := string(e.data) // one allocation for all
	for i := range raw {
		raw[i].Data, data = data[:raw[i].Hdr.Rdlength], data[raw[i].Hdr.Rdlength:]
	}
	return final
}

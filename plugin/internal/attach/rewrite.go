package attach

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/rrsig"
	"github.com/coredns-dss/dss/plugin/internal/plain"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// isOurs reports whether a record is DSS in either form, or the signature of such.
func isOurs(rr dns.RR) bool {
	return record.Is(rr) || rrsig.Covered(rr) == record.Type
}

// form is how records are attached.
type form int

const (
	compact form = iota
	full
	forChain // full, and as plugins know them: the reply to an internal lookup goes back there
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

// scratch is one reply's working space. It is pooled, and not on the stack,
// because each query has a new goroutine, and growing its stack costs more than
// all the work here.
type scratch struct {
	records []attachment
	places  []place
	data    []byte
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// rewrite replaces the DSS records in the additional section with the final
// form of ours: all of them, or none. It changes no record and no slice in place,
// since backends share theirs among replies.
func (s *scratch) rewrite(m *dns.Msg, state *request.Request, as form) result {
	var others []dns.RR
	for _, rr := range m.Extra {
		if !isOurs(rr) {
			others = append(others, rr)
		}
	}
	m.Extra = others
	if m.IsTsig() != nil || rrsig.In(m.Answer) {
		return signed
	}
	if len(m.Question) != 1 {
		return stale
	}
	echoCase(m)
	if !s.locate(m) && as == compact {
		return noRoom
	}
	final := s.encode(as, len(others)+1)
	if len(final) == 0 {
		return stale
	}

	m.Extra = append(final, others...)
	state.SizeAndDo(m)
	// The length without compression is cheap to know, and usually settles it.
	m.Compress = false
	fits := m.Len() <= state.Size()
	if m.Compress = true; !fits && m.Len() > state.Size() {
		m.Extra = others
		return noRoom
	}
	return attached
}

// newScratch starts with the full DSS records among those given. Put it back after use.
func newScratch(rrs []dns.RR) *scratch {
	s := scratches.Get().(*scratch)
	s.records = s.records[:0]
	for _, rr := range rrs {
		if d, ok := record.FromRR(rr); ok {
			s.records = append(s.records, attachment{d, rr.Header().Ttl})
		}
	}
	return s
}

// echoCase spells the answer's owner as the question does. miekg/dns compresses
// only names that are equal in case too.
func echoCase(m *dns.Msg) {
	question, cloned := m.Question[0].Name, false
	for i, rr := range m.Answer {
		if owner := rr.Header().Name; owner == question || !strings.EqualFold(owner, question) {
			continue
		}
		if !cloned {
			m.Answer, cloned = slices.Clone(m.Answer), true
		}
		m.Answer[i] = dns.Copy(rr)
		m.Answer[i].Header().Name = question
	}
}

// locate finds the addresses, and reports whether a pointer reaches them all.
func (s *scratch) locate(m *dns.Msg) bool {
	s.places = appendPlaces(m, s.places[:0])
	return len(s.places) == 0 || s.places[len(s.places)-1].offset <= record.MaxOffset
}

// addressLen is the size of an address record with a compressed owner.
func addressLen(address netip.Addr) int {
	return plain.PointerLen + plain.RecordFixedLen + address.BitLen()/8
}

// appendPlaces appends the place of each address in the compressed message.
func appendPlaces(m *dns.Msg, places []place) []place {
	question := m.Question[0].Name
	if question == "." || strings.IndexByte(question, '\\') >= 0 {
		return locateByPacking(m, places)
	}
	offset := plain.HeaderLen + len(question) + 1 + plain.TypeClassLen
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
	_, offset, err := dns.UnpackDomainName(packed, plain.HeaderLen)
	offset += plain.TypeClassLen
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
		offset += plain.RecordFixedLen
		offset += int(binary.BigEndian.Uint16(packed[offset-2:]))
	}
	return places
}

// encode returns the records whose addresses are in the answer, with room for
// more. They are built as NULL records, whose data miekg/dns packs as it is.
func (s *scratch) encode(as form, spare int) []dns.RR {
	final, raw := make([]dns.RR, 0, len(s.records)+spare), make([]dns.NULL, len(s.records))
	s.data = s.data[:0]
	for i := range s.records {
		r := &s.records[i]
		at := slices.IndexFunc(s.places, func(p place) bool { return p.address == r.Address })
		if at < 0 {
			continue
		}
		if as == forChain {
			final = append(final, r.RR(s.places[at].owner, r.ttl))
			continue
		}
		start := len(s.data)
		if as == full {
			s.data = r.AppendFull(s.data)
		} else {
			s.data = r.AppendCompact(s.data, uint16(s.places[at].offset))
		}
		raw[i].Hdr = dns.RR_Header{Name: s.places[at].owner, Rrtype: record.Type, Class: dns.ClassINET, Ttl: r.ttl, Rdlength: uint16(len(s.data) - start)}
		final = append(final, &raw[i])
	}
	data := string(s.data) // one allocation for all
	for i := range raw {
		raw[i].Data, data = data[:raw[i].Hdr.Rdlength], data[raw[i].Hdr.Rdlength:]
	}
	return final
}

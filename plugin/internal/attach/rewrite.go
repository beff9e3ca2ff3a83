package attach

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"

	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const (
	headerLen        = 12
	questionFixedLen = 4  // type and class
	recordFixedLen   = 10 // type, class, TTL and RDLENGTH
	pointerLen       = 2

	// usual is the number of records up to which the scratch space stays on the stack.
	usual = 8
)

// isOurs reports whether a record is DSS in either form, or the signature of such.
func isOurs(rr dns.RR) bool {
	switch rr := rr.(type) {
	case *dns.RRSIG:
		return rr.TypeCovered == record.Type
	case *dns.RFC3597:
		_, full := record.FromRR(rr)
		return full || record.IsCompact(rr)
	}
	return false
}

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

// rewrite replaces the DSS records in the additional section with their final
// form: all of them, or none. It changes no record and no slice in place,
// since backends share theirs among replies.
func rewrite(m *dns.Msg, state *request.Request, full bool) result {
	records := make([]attachment, 0, usual)
	var others []dns.RR
	for _, rr := range m.Extra {
		if d, ok := record.FromRR(rr); ok {
			records = append(records, attachment{d, rr.Header().Ttl})
		} else if !isOurs(rr) {
			others = append(others, rr)
		}
	}
	m.Extra = others
	if m.IsTsig() != nil || slices.ContainsFunc(m.Answer, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeRRSIG }) {
		return signed
	}
	if len(m.Question) != 1 {
		return stale
	}
	echoCase(m)
	places := locate(m, make([]place, 0, usual))
	if n := len(places); !full && n > 0 && places[n-1].offset > record.MaxOffset {
		return noRoom
	}
	final := encode(records, places, full, len(others)+1)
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

// locate appends the place of each address in the compressed message.
func locate(m *dns.Msg, places []place) []place {
	question := m.Question[0].Name
	if question == "." || strings.IndexByte(question, '\\') >= 0 {
		return locateByPacking(m, places)
	}
	offset := headerLen + len(question) + 1 + questionFixedLen
	for _, rr := range m.Answer {
		address, ok := record.AddressOf(rr)
		if !ok || rr.Header().Name != question {
			return locateByPacking(m, places[:0])
		}
		places = append(places, place{address, question, offset})
		offset += pointerLen + recordFixedLen + address.BitLen()/8
	}
	return places
}

// locateByPacking relies on later sections having no effect on how the answer is packed.
func locateByPacking(m *dns.Msg, places []place) []place {
	packed, err := (&dns.Msg{Compress: true, Question: m.Question, Answer: m.Answer}).Pack()
	if err != nil {
		return nil
	}
	_, offset, err := dns.UnpackDomainName(packed, headerLen)
	offset += questionFixedLen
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
		offset += recordFixedLen
		offset += int(binary.BigEndian.Uint16(packed[offset-2:]))
	}
	return places
}

// encode returns the records whose addresses are in the answer, with room for
// more. They are built as NULL records, whose data miekg/dns packs as it is.
func encode(records []attachment, places []place, full bool, spare int) []dns.RR {
	final := make([]dns.RR, 0, len(records)+spare)
	raw := make([]dns.NULL, len(records))
	var data strings.Builder
	data.Grow(len(records) * record.CompactLen)
	for i, r := range records {
		at := slices.IndexFunc(places, func(p place) bool { return p.address == r.Address })
		if at < 0 {
			continue
		}
		var scratch [64]byte
		start := data.Len()
		if full {
			data.Write(r.AppendFull(scratch[:0]))
		} else {
			data.Write(r.AppendCompact(scratch[:0], uint16(places[at].offset)))
		}
		raw[i].Hdr = dns.RR_Header{Name: places[at].owner, Rrtype: record.Type, Class: dns.ClassINET, Ttl: r.ttl}
		raw[i].Data = data.String()[start:]
		final = append(final, &raw[i])
	}
	return final
}

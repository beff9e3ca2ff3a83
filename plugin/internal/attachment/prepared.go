package attachment

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/wirequery"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Prepared is the compact form, worked out ahead for the common reply: one that
// no plugin has changed on its way out.
type Prepared struct {
	answer, attached, final []dns.RR
	owner                   string
	size                    int // of the packed reply, without EDNS
}

// Prepare takes the addresses of one name and their records. Neither the slices
// nor the records may change afterwards.
func Prepare(answer, attached []dns.RR) Prepared {
	if len(attached) == 0 || answer[0].Header().Name == "." { // the root is never compressed
		return Prepared{}
	}
	owner := answer[0].Header().Name
	e := NewEncoder(attached)
	defer e.Release()
	if !e.Locate(&dns.Msg{Question: []dns.Question{{Name: owner}}, Answer: answer}) || len(e.places) == 0 {
		return Prepared{}
	}
	final, last := slices.Clip(e.Encode(Compact, 0)), e.places[len(e.places)-1]
	size := last.offset + addressLen(last.address) + len(final)*(wirequery.PointerLen+wirequery.RecordFixedLen+record.CompactLen)
	return Prepared{answer, attached, final, owner, size}
}

// For returns the final records, and the size of the reply with them and without EDNS.
// It returns nil unless the reply is still the one prepared for. It takes nil.
func (p *Prepared) For(m *dns.Msg) (final []dns.RR, size int) {
	same := func(a, b []dns.RR) bool { return len(a) == len(b) && len(a) > 0 && &a[0] == &b[0] }
	if p == nil || !same(m.Answer, p.answer) || !same(m.Extra, p.attached) || len(m.Ns) > 0 || len(m.Question) != 1 || m.Question[0].Name != p.owner {
		return nil, 0
	}
	return p.final, p.size
}

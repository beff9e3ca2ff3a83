package attach

import (
	"context"
	"slices"

	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/plain"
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
	s := newScratch(attached)
	defer scratches.Put(s)
	if !s.locate(&dns.Msg{Question: []dns.Question{{Name: owner}}, Answer: answer}) || len(s.places) == 0 {
		return Prepared{}
	}
	final, last := slices.Clip(s.encode(compact, 0)), s.places[len(s.places)-1]
	size := last.offset + addressLen(last.address) + len(final)*(plain.PointerLen+plain.RecordFixedLen+record.CompactLen)
	return Prepared{answer, attached, final, owner, size}
}

// Offer tells the front of the chain of a prepared form for the reply to come.
func Offer(ctx context.Context, p *Prepared) {
	if w, ok := ctx.Value(writerKey{}).(*writer); ok {
		w.prepared.Store(p)
	}
}

// apply reports false, and changes nothing, unless the reply is still the one prepared for.
func (p *Prepared) apply(m *dns.Msg, state *request.Request) bool {
	same := func(a, b []dns.RR) bool { return len(a) == len(b) && len(a) > 0 && &a[0] == &b[0] }
	if p == nil || !same(m.Answer, p.answer) || !same(m.Extra, p.attached) || len(m.Ns) > 0 || len(m.Question) != 1 || m.Question[0].Name != p.owner {
		return false
	}
	size := p.size
	if opt := state.Req.IsEdns0(); opt != nil {
		size += dns.Len(opt) // the reply's is this one, or less
	}
	if size > state.Size() {
		return false
	}
	m.Extra, m.Compress = p.final, true
	state.SizeAndDo(m)
	return true
}

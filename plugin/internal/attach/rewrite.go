package attach

import (
	"context"
	"slices"
	"strings"

	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/plugin/internal/attachment"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// isOurs reports whether a record is DSS in either form, or the signature of such.
func isOurs(rr dns.RR) bool {
	return record.Is(rr) || dnsutil.Covered(rr) == record.Type
}

// rewrite replaces the DSS records in the additional section with the final
// form of ours: all of them, or none. It changes no record and no slice in place,
// since backends share theirs among replies.
func rewrite(m *dns.Msg, state *request.Request, e *attachment.Encoder, as attachment.Form) result {
	var others []dns.RR
	for _, rr := range m.Extra {
		if !isOurs(rr) {
			others = append(others, rr)
		}
	}
	m.Extra = others
	if m.IsTsig() != nil || dnsutil.HasSignature(m.Answer) {
		return signed
	}
	if len(m.Question) != 1 {
		return stale
	}
	echoCase(m)
	if !e.Locate(m) && as == attachment.Compact {
		return noRoom
	}
	final := e.Encode(as, len(others)+1)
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

// Offer tells the front of the chain of a prepared form for the reply to come.
func Offer(ctx context.Context, p *attachment.Prepared) {
	if w, ok := ctx.Value(writerKey{}).(*writer); ok {
		w.prepared.Store(p)
	}
}

// applyPrepared reports false, and changes nothing, unless the prepared form is right and fits.
func applyPrepared(m *dns.Msg, state *request.Request, p *attachment.Prepared) bool {
	final, size := p.For(m)
	if final == nil {
		return false
	}
	if opt := state.Req.IsEdns0(); opt != nil {
		size += dns.Len(opt) // the reply's is this one, or less
	}
	if size > state.Size() {
		return false
	}
	m.Extra = final
	m.Compress = true
	state.SizeAndDo(m)
	return true
}

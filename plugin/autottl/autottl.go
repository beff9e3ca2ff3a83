// Package autottl keeps TTLs short by default, and lengthens those of the few
// record sets that draw the queries. See README.md.
package autottl

import (
	"context"
	"slices"
	"strings"

	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/internal/dnsutil"
)

const pluginName = "autottl"

var log = clog.NewWithPlugin(pluginName)

type handler struct {
	*config
	next plugin.Handler
}

func (*handler) Name() string { return pluginName }

func (h *handler) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	q := r.Question[0]
	name := strings.ToLower(q.Name)
	if r.Opcode == dns.OpcodeQuery && q.Qtype != dns.TypeAXFR && q.Qtype != dns.TypeIXFR && dnsutil.WithinAny(h.zones, name) {
		w = &writer{ResponseWriter: w, config: h.config, question: rrset{name, q.Qtype}}
	}
	return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
}

type writer struct {
	dns.ResponseWriter
	*config
	question rrset
}

// WriteMsg keeps adjust's large frame off the stack while the reply is sent, or the stack would have to grow.
func (w *writer) WriteMsg(m *dns.Msg) error {
	w.adjust(m)
	return w.ResponseWriter.WriteMsg(m)
}

// adjust changes only the record set at the name asked for. Where that is an
// alias, resolvers come to ask for its target, which is then judged by itself.
func (w *writer) adjust(m *dns.Msg) {
	list := *w.reviewer.list.Load()
	q := query{client: coredns.Sender(w.ResponseWriter), id: m.Id, question: w.question}
	if first, ok := w.changeable(m); ok {
		set, own := rrset{w.question.name, first.Rrtype}, first.Ttl
		ttl, isFixed := w.fixed[set.name]
		if !isFixed {
			if ttl = own; w.defaultTTL > 0 {
				ttl = w.defaultTTL
			}
			q.answered, q.ttl = set, ttl
			ttl = max(ttl, min(list[set].ttl, w.maxTTL))
		}
		if w.live != nil && w.live.IsLive(set.name) {
			q.answered, ttl = rrset{}, min(ttl, own)
		}
		if ttl != own {
			m.Answer = withTTL(m.Answer, first, ttl)
		}
	}
	w.reviewer.counter.add(q, list)
}

// changeable returns the first record's header, if the answer is positive,
// authoritative, unsigned and starts at the name asked for.
func (w *writer) changeable(m *dns.Msg) (*dns.RR_Header, bool) {
	if !m.Authoritative || m.Rcode != dns.RcodeSuccess || len(m.Answer) == 0 {
		return nil, false
	}
	first := m.Answer[0].Header()
	signed := slices.ContainsFunc(m.Answer, func(rr dns.RR) bool {
		return rr.Header().Rrtype == dns.TypeRRSIG && strings.EqualFold(rr.Header().Name, first.Name)
	})
	return first, !signed && strings.EqualFold(first.Name, w.question.name)
}

// withTTL copies, since backends share their records among replies.
func withTTL(answer []dns.RR, set *dns.RR_Header, ttl uint32) []dns.RR {
	answer = slices.Clone(answer)
	for i, rr := range answer {
		if h := rr.Header(); h.Rrtype == set.Rrtype && strings.EqualFold(h.Name, set.Name) {
			answer[i] = dns.Copy(rr)
			answer[i].Header().Ttl = ttl
		}
	}
	return answer
}

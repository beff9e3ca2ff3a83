// Package dssfilter is a resolver plugin that hands out only the best mirrors
// of a name, for clients that know nothing of DSS. See README.md.
package dssfilter

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

const (
	pluginName = "dssfilter"
	// firstTTL has clients ask again soon after the probes are back.
	firstTTL = 3 * time.Second
)

type filter struct {
	*config
	engine *selection.Engine
	next   plugin.Handler
}

func (*filter) Name() string { return pluginName }

func (f *filter) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	q := r.Question[0]
	if r.Opcode == dns.OpcodeQuery && (q.Qtype == dns.TypeA || q.Qtype == dns.TypeAAAA) && f.covers(q.Name) {
		opt := r.IsEdns0()
		w = &writer{ResponseWriter: w, filter: f, ctx: ctx, qtype: q.Qtype, validates: opt != nil && opt.Do()}
	}
	return plugin.NextOrFailure(pluginName, f.next, ctx, w, r)
}

func (f *filter) covers(name string) bool {
	return slices.Contains(f.zones, ".") || f.zones.Contains(strings.ToLower(name))
}

type writer struct {
	dns.ResponseWriter
	filter    *filter
	ctx       context.Context
	qtype     uint16
	validates bool
}

func (w *writer) WriteMsg(m *dns.Msg) error {
	if m.Rcode != dns.RcodeSuccess || m.Truncated || len(m.Answer) < 2 || m.IsTsig() != nil {
		return w.ResponseWriter.WriteMsg(m)
	}
	upstream := lookup.Read(m)
	if len(upstream.Addresses) < 2 {
		return w.ResponseWriter.WriteMsg(m)
	}
	if w.validates && slices.ContainsFunc(m.Answer, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeRRSIG }) {
		signedAnswers.Inc()
		return w.ResponseWriter.WriteMsg(m)
	}
	result := w.result(selection.Key{Name: upstream.Owner, Family: w.qtype})
	if result == nil {
		firstAnswers.Inc()
		return w.ResponseWriter.WriteMsg(w.filter.narrow(m, upstream, choice{addresses: upstream.Addresses}, firstTTL))
	}
	mirrors := result.AppendMirrors(make([]selection.Mirror, 0, 8), "")
	if len(mirrors) == 0 {
		plainAnswers.Inc()
		return w.ResponseWriter.WriteMsg(m)
	}
	chosen := choose(mirrors, upstream.Addresses, w.filter.keep)
	if len(chosen.addresses) < len(upstream.Addresses) {
		filteredAnswers.Inc()
	} else {
		wholeAnswers.Inc()
	}
	return w.ResponseWriter.WriteMsg(w.filter.narrow(m, upstream, chosen, max(time.Until(result.Expires), time.Second)))
}

// result returns nil if the name is not measured yet, and then starts on it.
func (w *writer) result(key selection.Key) *selection.Result {
	f := w.filter
	if result := f.engine.Cached(key); result != nil {
		return result
	}
	ctx, cancel := context.WithTimeout(w.ctx, f.wait)
	defer cancel()
	result, _ := f.engine.Select(ctx, key, newFetcher(w.ctx, f, w, key).fetch) // whatever the cause, the answer goes out whole
	return result
}

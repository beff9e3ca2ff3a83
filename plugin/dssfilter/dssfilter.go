// Package dssfilter is a resolver plugin that hands out only the best mirrors
// of a name, for clients that know nothing of DSS. See README.md.
package dssfilter

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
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

// ServeDNS calls the next plugin directly, and filters only once that has
// returned. Both keep the stack shallow: each query has a new goroutine, and
// growing its stack costs as much as the filtering.
func (f *filter) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if f.next == nil || !f.covers(r) {
		return plugin.NextOrFailure(pluginName, f.next, ctx, w, r)
	}
	q := &query{Writer: nonwriter.Writer{ResponseWriter: w}, filter: f, qtype: r.Question[0].Qtype, validates: dnsutil.WantsDNSSEC(r)}
	rcode, err := f.next.ServeDNS(ctx, &q.Writer, r)
	if q.Msg == nil {
		return rcode, err
	}
	return rcode, cmp.Or(w.WriteMsg(q.reply(ctx)), err)
}

func (f *filter) covers(r *dns.Msg) bool {
	q := &r.Question[0]
	if r.Opcode != dns.OpcodeQuery || q.Qtype != dns.TypeA && q.Qtype != dns.TypeAAAA {
		return false
	}
	name := strings.ToLower(q.Name)
	return dnsutil.WithinAny(f.zones, name) && !dnsutil.WithinAny(f.except, name)
}

// query is one query, with the reply of the rest of the chain.
type query struct {
	nonwriter.Writer
	*filter
	qtype     uint16
	validates bool
}

func (q *query) reply(ctx context.Context) *dns.Msg {
	m := q.Msg
	if m.Rcode != dns.RcodeSuccess || m.Truncated || len(m.Answer) < 2 || m.IsTsig() != nil {
		return m
	}
	upstream := lookup.Read(m)
	if len(upstream.Addresses) < 2 || dnsutil.WithinAny(q.except, upstream.Owner) {
		return m
	}
	if q.validates && dnsutil.HasSignature(m.Answer) {
		signedAnswers.Inc()
		return m
	}
	key := selection.Key{Name: upstream.Owner, Family: q.qtype}
	result := q.engine.Cached(key)
	if result == nil {
		result = q.measure(ctx, key)
	}
	if result == nil {
		firstAnswers.Inc()
		q.narrow(m, upstream.Owner, nil, uint32(min(firstTTL, q.maxTTL)/time.Second))
		return m
	}
	mirrors := result.Order(make([]*selection.Mirror, 0, 16), "")
	if len(mirrors) == 0 {
		plainAnswers.Inc()
		return m
	}
	chosen := choose(mirrors, upstream.Addresses, q.keep)
	ttl := uint32(max(time.Until(result.Expires), time.Second) / time.Second)
	if 0 < len(chosen) && len(chosen) < len(upstream.Addresses) {
		filteredAnswers.Inc()
	} else {
		wholeAnswers.Inc()
	}
	if len(chosen) == 0 && !mirrors[0].HasRecord() {
		ttl = uint32(q.maxTTL / time.Second) // we have nothing to say of it
	}
	q.narrow(m, upstream.Owner, chosen, ttl)
	attachRecords(ctx, chosen, min(ttl, upstream.TTL))
	return m
}

// measure starts on a name, and returns nil unless it is done within the wait.
func (q *query) measure(ctx context.Context, key selection.Key) *selection.Result {
	wait, cancel := context.WithTimeout(ctx, q.wait)
	defer cancel()
	result, _ := q.engine.Select(wait, key, newFetcher(ctx, q.filter, q.ResponseWriter, key).fetch) // whatever the cause, the answer goes out whole
	return result
}

// Package dss is an authoritative CoreDNS plugin for zone files with DSS lines.
// It takes the place of the file plugin. See README.md.
package dss

import (
	"context"
	"strings"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/fall"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/steering"
	"github.com/coredns-dss/dss/plugin/internal/attach"
	"github.com/coredns-dss/dss/plugin/internal/subnet"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const pluginName = "dss"

var log = clog.NewWithPlugin(pluginName)

type handler struct {
	next  plugin.Handler
	zones map[string]*blockZone
}

// blockZone is a zone as one server block serves it.
type blockZone struct {
	*corefileZone
	fall     fall.F
	full     bool // encoding
	keys     live.Keys
	steer    map[string]int
	steerAll int
	secrets  map[string]string // the block's TSIG keys
	signer   signer            // the dnssec plugin, if it signs this zone
	answers  prometheus.Counter
}

func newBlockZone(common *corefileZone) *blockZone {
	return &blockZone{corefileZone: common, steer: map[string]int{}, answers: answers.WithLabelValues(common.config.Origin)}
}

func (*handler) Name() string { return pluginName }

// ServeDNS answers a name with DSS by a map lookup and an atomic load, with no
// lock and one allocation. Everything else takes the longer way of lookup.
func (h *handler) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	question := r.Question[0]
	name := strings.ToLower(question.Name)
	z := h.zoneOf(name)
	switch {
	case r.Opcode == dns.OpcodeUpdate:
		return dns.RcodeSuccess, h.update(ctx, w, r)
	case z == nil && h.next != nil:
		return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
	case z == nil, r.Opcode != dns.OpcodeQuery, question.Qtype == dns.TypeAXFR, question.Qtype == dns.TypeIXFR:
		return dns.RcodeRefused, nil
	}
	view := z.view()
	if view == nil {
		return dns.RcodeServerFailure, nil
	}
	if n := view.Live[name]; n != nil && live.Owns(question.Qtype) && !needsSignatures(view, r) {
		if set := z.recordsFor(query{ctx, w, r}, n, question.Qtype); len(set.Answer) > 0 {
			m := newReply(r)
			m.Answer = set.Answer
			m.Extra = set.Attached
			if !z.full {
				attach.Offer(ctx, set.Prepared)
			}
			return dns.RcodeSuccess, w.WriteMsg(m)
		}
	}
	return h.lookup(ctx, w, r, name, z, view)
}

func newReply(r *dns.Msg) *dns.Msg {
	both := &struct {
		dns.Msg
		question [1]dns.Question
	}{question: [1]dns.Question{r.Question[0]}}
	both.MsgHdr = dns.MsgHdr{Id: r.Id, Response: true, Authoritative: true, RecursionDesired: r.RecursionDesired, CheckingDisabled: r.CheckingDisabled}
	both.Question = both.question[:]
	return &both.Msg
}

// zoneOf returns the nearest zone at or above a lower-case name, or nil.
func (h *handler) zoneOf(name string) *blockZone {
	for start, end := 0, false; !end; start, end = dns.NextLabel(name, start) {
		if z := h.zones[name[start:]]; z != nil {
			return z
		}
	}
	return h.zones["."]
}

func wantsDNSSEC(r *dns.Msg) bool {
	opt := r.IsEdns0()
	return opt != nil && opt.Do()
}

// needsSignatures reports whether the reply must carry the zone file's own signatures.
func needsSignatures(view *content.View, r *dns.Msg) bool { return view.Signed && wantsDNSSEC(r) }

// query is a query, and who sent it.
type query struct {
	ctx context.Context
	w   dns.ResponseWriter
	r   *dns.Msg
}

// recordsFor returns a name's A, AAAA or DSS records, steered if this block says so.
func (z *blockZone) recordsFor(q query, n *live.Name, qtype uint16) (set live.Set) {
	count, listed := z.steer[n.Owner]
	if !listed {
		count = z.steerAll
	}
	if count > 0 && !n.Signed && qtype != record.Type {
		set = z.choose(q, &steering.Query{Name: n, Type: qtype, Count: count})
	} else {
		set = n.Answer().For(qtype)
	}
	if z.signer != nil && wantsDNSSEC(q.r) {
		set.Attached = nil // they would be signed, and then dropped
	}
	if len(set.Answer) > 0 {
		z.answers.Inc()
	}
	return set
}

func (z *blockZone) choose(q query, wanted *steering.Query) live.Set {
	wanted.Client, wanted.WantsScope = subnet.Client(q.w, q.r)
	set, scope := z.zone.Load().Steering().Choose(wanted)
	if !z.config.Policy.Fastest && scope == 0 {
		scope = subnet.NoScope
	}
	subnet.Chosen(q.ctx, scope)
	return set
}

// Ready implements the ready plugin's interface.
func (h *handler) Ready() bool {
	for _, z := range h.zones {
		if z.view() == nil {
			return false
		}
	}
	return true
}

// Transfer implements [transfer.Transferer].
func (h *handler) Transfer(origin string, serial uint32) (<-chan []dns.RR, error) {
	z := h.zones[strings.ToLower(origin)]
	if z == nil {
		return nil, transfer.ErrNotAuthoritative
	}
	return z.zone.Load().Transfer(serial)
}

// CacheBypassZones keeps the cache plugin off the zones whose answers change.
func (h *handler) CacheBypassZones() []string {
	var origins []string
	for origin, z := range h.zones {
		if z.config.Policy.Live() || z.config.Policy.Steered.Any() {
			origins = append(origins, origin)
		}
	}
	return origins
}

// IsLive tells autottl which lower-case names must keep their short TTL.
func (h *handler) IsLive(name string) bool {
	_, n := h.nameFor(name)
	return n != nil && n.Live
}

// Package attach gives the DSS records in a reply's additional section their
// final form, at the very outside of the plugin chain.
//
// Plugins reorder, rename, store and sign replies, and a pointer would not
// survive any of that. So they all see full records, and only the last writer
// makes the compact form.
package attach

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"
)

// Encodings says which form the attached records of a server block take.
type Encodings struct {
	full, compact plugin.Zones
}

// Set chooses the form for a zone. The default is compact.
func (e *Encodings) Set(zone string, full bool) {
	if full {
		e.full = append(e.full, zone)
	} else {
		e.compact = append(e.compact, zone)
	}
}

func (e *Encodings) isFull(owner string) bool {
	if len(e.full) == 0 || len(e.compact) == 0 {
		return len(e.full) > 0 // whatever rewrite has made of the name
	}
	owner = strings.ToLower(owner)
	return len(e.full.Matches(owner)) > len(e.compact.Matches(owner))
}

type installed struct{ config *dnsserver.Config }

// Install puts the handler in front of the server block's chain, once.
func Install(c *caddy.Controller) *Encodings {
	config := dnsserver.GetConfig(c)
	if encodings, ok := c.Get(installed{config}).(*Encodings); ok {
		return encodings
	}
	encodings := new(Encodings)
	c.Set(installed{config}, encodings)
	config.Plugin = slices.Insert(config.Plugin, 0, func(next plugin.Handler) plugin.Handler {
		return &front{next, encodings}
	})
	return encodings
}

type front struct {
	next      plugin.Handler
	encodings *Encodings
}

func (*front) Name() string { return "dss_attach" }

func (f *front) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	scrubber, ok := w.(*request.ScrubWriter)
	if !ok {
		return f.next.ServeDNS(ctx, w, r)
	}
	own := &writer{Context: ctx, ScrubWriter: scrubber, request: r, encodings: f.encodings}
	return f.next.ServeDNS(own, own, r)
}

// writer is the query's context too, so that [Offer] finds it without another allocation.
type writer struct {
	context.Context
	*request.ScrubWriter
	request   *dns.Msg
	encodings *Encodings
	prepared  atomic.Pointer[Prepared]
}

func (w *writer) Value(key any) any {
	if key == (writerKey{}) {
		return w
	}
	return w.Context.Value(key)
}

// WriteMsg goes round the ScrubWriter when it attaches: that would turn
// compression off, and set TC for a record that was only a courtesy.
func (w *writer) WriteMsg(m *dns.Msg) error {
	// The reply to an internal lookup goes back into the chain, in full form.
	_, internal := w.ResponseWriter.(*nonwriter.Writer)
	state, result := request.Request{Req: w.request, W: w.ResponseWriter}, attached
	if internal || !w.prepared.Load().apply(m, &state) {
		first := slices.IndexFunc(m.Extra, isOurs)
		if first < 0 {
			return w.ScrubWriter.WriteMsg(m)
		}
		result = rewrite(m, &state, internal || w.encodings.isFull(m.Extra[first].Header().Name))
	}
	if !internal {
		results[result].Inc()
	}
	if result != attached {
		return w.ScrubWriter.WriteMsg(m)
	}
	return w.ResponseWriter.WriteMsg(m)
}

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

// Set chooses the form for some zones. The default is compact.
func (e *Encodings) Set(zones []string, full bool) {
	if full {
		e.full = append(e.full, zones...)
	} else {
		e.compact = append(e.compact, zones...)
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
	if scrubber, ok := w.(*request.ScrubWriter); ok {
		w = &writer{scrubber, r, f.encodings}
	}
	return f.next.ServeDNS(ctx, w, r)
}

type writer struct {
	*request.ScrubWriter
	request   *dns.Msg
	encodings *Encodings
}

// WriteMsg goes round the ScrubWriter when it attaches: that would turn
// compression off, and set TC for a record that was only a courtesy.
func (w *writer) WriteMsg(m *dns.Msg) error {
	first := slices.IndexFunc(m.Extra, isOurs)
	if first < 0 {
		return w.ScrubWriter.WriteMsg(m)
	}
	// The reply to an internal lookup goes back into the chain.
	_, internal := w.ResponseWriter.(*nonwriter.Writer)
	full := internal || w.encodings.isFull(m.Extra[first].Header().Name)

	state := request.Request{Req: w.request, W: w.ResponseWriter}
	result := rewrite(m, &state, full)
	if !internal {
		results[result].Inc()
	}
	if result != attached {
		return w.ScrubWriter.WriteMsg(m)
	}
	return w.ResponseWriter.WriteMsg(m)
}

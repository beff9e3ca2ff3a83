package coredns

import (
	"context"
	"net"
	"net/netip"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/coredns/coredns/plugin/pkg/upstream"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"
)

// Sender returns 0.0.0.0 for a plugin's own query. CoreDNS's helper goes by way of a string.
func Sender(w dns.ResponseWriter) netip.Addr {
	var address netip.Addr
	switch remote := w.RemoteAddr().(type) {
	case *net.UDPAddr:
		address = remote.AddrPort().Addr()
	case *net.TCPAddr:
		address = remote.AddrPort().Addr()
	case nil:
	default:
		endpoint, _ := netip.ParseAddrPort(remote.String())
		address = endpoint.Addr()
	}
	if !address.IsValid() {
		return netip.IPv4Unspecified()
	}
	return address.Unmap().WithZone("")
}

// ServerName returns that of the server which has taken a query, or "".
func ServerName(ctx context.Context) string {
	if server, ok := ctx.Value(dnsserver.Key{}).(*dnsserver.Server); ok {
		return server.Addr
	}
	return ""
}

// Scrubber takes the writer that a handler at the front gets. It returns that as the
// one which cuts replies to size, so that the handler can go round it, or else nil.
func Scrubber(w dns.ResponseWriter) *request.ScrubWriter {
	scrubber, ok := w.(*request.ScrubWriter)
	if !ok {
		assumptionFails("the chain does not start with a ScrubWriter", "DSS records are attached in their full form, and guard limits no reply of the chain")
	}
	return scrubber
}

// IsInternal reports whether the reply goes back to a plugin that has asked, as by [Lookup].
func IsInternal(w *request.ScrubWriter) bool {
	_, ok := w.ResponseWriter.(*nonwriter.Writer)
	return ok
}

// maxNesting ends a loop of aliases between zones before the file plugin would fail it.
const maxNesting = 8

// Lookup asks this server another question for the same client. It returns nil if that fails.
func Lookup(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, name string, qtype uint16) *dns.Msg {
	depth, _ := ctx.Value(dnsserver.LoopKey{}).(int)
	if depth >= maxNesting {
		return nil
	}
	ctx = context.WithValue(ctx, dnsserver.LoopKey{}, depth+1)
	found, _ := upstream.New().Lookup(ctx, request.Request{W: w, Req: r}, name, qtype) // which is nil after an error
	return found
}

// Detach returns a function that gives another context what plugins expect of a query's.
// It keeps nothing else of the query.
func Detach(ctx context.Context) func(context.Context) context.Context {
	server, _ := ctx.Value(dnsserver.Key{}).(*dnsserver.Server)
	view, _ := ctx.Value(dnsserver.ViewKey{}).(string)
	return func(other context.Context) context.Context {
		if server != nil {
			other = context.WithValue(other, dnsserver.Key{}, server)
		}
		return context.WithValue(other, dnsserver.ViewKey{}, view)
	}
}

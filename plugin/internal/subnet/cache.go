package subnet

import (
	"context"
	"reflect"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/cache"
	"github.com/miekg/dns"
)

// pastCache stands right behind the cache plugin, which knows nothing of clients,
// and leads the replies that it must not store round it.
type pastCache struct {
	next plugin.Handler
	// forwarded includes replies that another server has given a scope, which may be one of ours.
	forwarded bool
}

// Name is the next plugin's, so that logs and metrics stay as they are.
func (p *pastCache) Name() string { return p.next.Name() }

func (p *pastCache) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	own := &pastCacheWriter{trail: trail{Context: ctx}, ResponseWriter: w, forwarded: p.forwarded}
	return p.next.ServeDNS(&own.trail, own, r)
}

type pastCacheWriter struct {
	trail
	dns.ResponseWriter
	forwarded bool
}

func (w *pastCacheWriter) WriteMsg(m *dns.Msg) error {
	option, _ := find(m)
	hasScope := w.forwarded && option != nil && option.SourceScope > 0
	if !w.chosen.Load() && !hasScope {
		return w.ResponseWriter.WriteMsg(m)
	}
	own := cachesWriter(w.ResponseWriter)
	if storing, ok := own.(*cache.ResponseWriter); ok && storing.ResponseWriter != nil {
		return storing.ResponseWriter.WriteMsg(m)
	}
	if _, embedsCache := own.(plugin.Handler); embedsCache {
		return nil // it is refreshing an entry from before, which then runs out
	}
	return w.ResponseWriter.WriteMsg(m) // a zone that it leaves alone
}

// cachesWriter returns the writer that cache has passed on. CoreDNS wraps that
// in a type which it does not export.
func cachesWriter(w dns.ResponseWriter) dns.ResponseWriter {
	field := reflect.Indirect(reflect.ValueOf(w)).FieldByName("ResponseWriter")
	inner, _ := reflect.TypeAssert[dns.ResponseWriter](field)
	return inner
}

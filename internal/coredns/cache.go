package coredns

import (
	"context"
	"reflect"
	"sync/atomic"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/cache"
	"github.com/miekg/dns"
)

// BypassCache leads replies round a block's cache, which knows nothing of clients: those that
// [DoNotCache] has marked, and those that isPrivate picks.
func BypassCache(c *caddy.Controller, block *dnsserver.Config, isPrivate func(*dns.Msg) bool) {
	cacheBypass.Install(c, block, func(h plugin.Handler) plugin.Handler {
		store, ok := h.(*cache.Cache)
		if !ok {
			assumptionFails("cache has a handler of another type", "it may keep a steered answer")
		} else if store.Next != nil {
			store.Next = &behindCache{store.Next, isPrivate}
		}
		return h
	})
}

// DoNotCache marks the reply to come, and those of the queries that have led to this one.
func DoNotCache(ctx context.Context) {
	for w := bypassIn(ctx); w != nil; w = bypassIn(w.Context) {
		w.isMarked.Store(true)
	}
}

type behindCache struct {
	plugin.Handler
	isPrivate func(*dns.Msg) bool
}

func (b *behindCache) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	own := &bypassWriter{Context: ctx, ResponseWriter: w, isPrivate: b.isPrivate}
	return b.Handler.ServeDNS(own, own, r)
}

// bypassWriter is the query's context too, which saves an allocation.
type bypassWriter struct {
	context.Context
	dns.ResponseWriter
	isPrivate func(*dns.Msg) bool
	isMarked  atomic.Bool
}

type bypassKey struct{}

func (w *bypassWriter) Value(key any) any {
	if key == (bypassKey{}) {
		return w
	}
	return w.Context.Value(key)
}

func bypassIn(ctx context.Context) *bypassWriter {
	w, _ := ctx.Value(bypassKey{}).(*bypassWriter)
	return w
}

func (w *bypassWriter) WriteMsg(m *dns.Msg) error {
	if !w.isMarked.Load() && !w.isPrivate(m) {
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
	if wrapper := reflect.Indirect(reflect.ValueOf(w)); wrapper.Kind() == reflect.Struct {
		if field := wrapper.FieldByName("ResponseWriter"); field.IsValid() {
			inner, _ := reflect.TypeAssert[dns.ResponseWriter](field)
			return inner
		}
	}
	assumptionFails("the writer of cache is wrapped in another way", "cache may keep a steered answer")
	return nil
}

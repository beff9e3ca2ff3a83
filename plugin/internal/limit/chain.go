package limit

import (
	"bytes"
	"context"
	"encoding/hex"
	"sync/atomic"
	"time"

	"github.com/coredns/caddy"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
)

// Limiters has those of one Corefile, by the server's name. It is complete when the servers begin to serve.
type Limiters map[string]*Limiter

type limitersKey struct{}

// Of returns the Corefile's.
func Of(c *caddy.Controller) Limiters {
	limiters, ok := c.Get(limitersKey{}).(Limiters)
	if !ok {
		limiters = Limiters{}
		c.Set(limitersKey{}, limiters)
	}
	return limiters
}

// Writer limits the chain's final reply. It is the query's context too, which saves an allocation.
type Writer struct {
	context.Context
	dns.ResponseWriter
	limiter  *Limiter
	queryLen int
	isDrawn  atomic.Bool // cache's prefetch may set it late
}

// NewWriter is for a UDP query that no plugin has changed yet.
func (l *Limiter) NewWriter(ctx context.Context, w dns.ResponseWriter, query *dns.Msg) *Writer {
	return &Writer{Context: ctx, ResponseWriter: w, limiter: l, queryLen: lengthOf(query)}
}

// lengthOf estimates the length of a query's packet, which is gone. Records other than OPT are left out,
// since compression can make them any times shorter. A name that points into an option is counted twice.
func lengthOf(query *dns.Msg) int {
	const optionHeadLen = 4
	length := (&dns.Msg{Question: query.Question}).Len()
	if opt := query.IsEdns0(); opt != nil {
		length += emptyOPTLen
		for _, option := range opt.Option {
			length += optionHeadLen + leastDataOf(option)
		}
	}
	return length
}

// leastDataOf does not pack an option again, since miekg/dns fills in what a short one lacks.
func leastDataOf(option dns.EDNS0) int {
	const subnetHeadLen = 4
	switch option := option.(type) {
	case *dns.EDNS0_SUBNET:
		address := option.Address
		if option.Family != 2 {
			address = address.To4()
		}
		return subnetHeadLen + len(bytes.TrimRight(address, "\x00"))
	case *dns.EDNS0_COOKIE:
		return hex.DecodedLen(len(option.Cookie))
	case *dns.EDNS0_PADDING:
		return len(option.Padding)
	}
	return 0
}

type writerKey struct{}

// Value implements [context.Context].
func (w *Writer) Value(key any) any {
	if key == (writerKey{}) {
		return w
	}
	return w.Context.Value(key)
}

// NoteDrawn says that the addresses of the reply to come were drawn for this query.
func NoteDrawn(ctx context.Context) {
	if w, ok := ctx.Value(writerKey{}).(*Writer); ok {
		w.isDrawn.Store(true)
	}
}

// WriteMsg spares a reply that we sign. That goes to one who holds the key, or is a refusal.
func (w *Writer) WriteMsg(m *dns.Msg) error {
	m.Compress = false // which is cheap to measure, and usually settles it
	mayBeLarge := IsLarge(m.Len(), w.queryLen)
	m.Compress = true
	if !mayBeLarge || m.IsTsig() != nil {
		return w.ResponseWriter.WriteMsg(m)
	}
	packed, err := m.Pack()
	if err != nil {
		return err
	}
	now := time.Now()
	if !IsLarge(len(packed), w.queryLen) || w.limiter.Allow(coredns.Sender(w), now) {
		return w.ResponseWriter.WriteMsg(m)
	}
	var tally Tally
	packed = tally.Shrink(packed, w.queryLen, w.isDrawn.Load())
	w.limiter.Count(&tally, now)
	// Write would take the bytes, and go round the decorator of shed.
	small := &dns.Msg{Compress: true}
	if err := small.Unpack(packed); err != nil {
		return err
	}
	return w.ResponseWriter.WriteMsg(small)
}

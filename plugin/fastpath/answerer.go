package fastpath

import (
	"net/netip"
	"time"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/internal/limit"
	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

// batchLen is how many packets are read, answered and sent at once.
const batchLen = 64

// answerer is one goroutine's use of an address's routes. Give it each packet of
// a batch to read, call begin, ask for each answer, and call end.
type answerer struct {
	config
	tally   limit.Tally
	now     time.Time
	batches map[*route]*routeBatch
	inUse   []*routeBatch

	queries   [batchLen]wirequery.Query
	positions [batchLen]position
}

// routeBatch is the queries of a batch that are for one route.
type routeBatch struct {
	*route
	responder wirequery.Responder
	queries   []*wirequery.Query
	hasBegun  bool
}

// position is a query's place. The chain's have no batch.
type position struct {
	routeBatch *routeBatch
	index      int
}

func newAnswerer(c config) *answerer {
	return &answerer{config: c, batches: map[*route]*routeBatch{}}
}

func (a *answerer) read(i int, packet []byte, sender netip.Addr) {
	q := &a.queries[i]
	a.positions[i] = position{}
	defer func() { notePanic(recover(), packet) }()
	if !q.Parse(packet) {
		return
	}
	r := a.routes.find(q)
	if r == nil {
		return
	}
	q.Sender = sender
	q.BufferSize = min(q.BufferSize, r.bufferSize)
	q.AlwaysCompress = a.limiter != nil
	l := a.batchFor(r)
	a.positions[i] = position{l, len(l.queries)}
	l.queries = append(l.queries, q)
}

func (a *answerer) batchFor(r *route) *routeBatch {
	for _, l := range a.inUse {
		if l.route == r {
			return l
		}
	}
	if a.batches[r] == nil {
		a.batches[r] = &routeBatch{route: r, responder: r.source.NewResponder()}
	}
	a.inUse = append(a.inUse, a.batches[r])
	return a.batches[r]
}

func (a *answerer) begin(now time.Time) {
	a.now = now
	for _, l := range a.inUse {
		l.begin()
	}
}

// begin leaves the whole batch to the chain if it panics.
func (l *routeBatch) begin() {
	defer func() { l.hasBegun = !notePanic(recover(), nil) }()
	l.responder.Begin(l.queries)
}

// notePanic reports whether there was one.
func notePanic(cause any, packet []byte) bool {
	if cause != nil {
		coredns.CountPanic()
		log.Errorf("recovered from a panic on the query %x: %v", packet, cause)
	}
	return cause != nil
}

// answer writes the reply over room. It returns nil if the packet is the chain's,
// which includes one that makes us panic.
func (a *answerer) answer(i int, room []byte) []byte {
	t, q := a.positions[i], &a.queries[i]
	if t.routeBatch == nil || !t.routeBatch.hasBegun {
		return nil
	}
	defer func() { notePanic(recover(), q.Question) }()
	reply, isDrawn := t.routeBatch.responder.Respond(room, t.index)
	if a.limiter != nil && limit.IsLarge(len(reply), q.Len) && !a.limiter.Allow(q.Sender, a.now) {
		reply = a.tally.Shrink(reply, q.Len, isDrawn)
	}
	if reply != nil && t.routeBatch.counts != nil {
		t.routeBatch.counts.Add(q.Sender, q.Type, q.DNSSEC, reply)
	}
	return reply
}

func (a *answerer) end() {
	for _, l := range a.inUse {
		l.responder.End()
		l.queries = l.queries[:0]
	}
	a.inUse = a.inUse[:0]
	if a.limiter != nil {
		a.limiter.Count(&a.tally, a.now)
	}
}

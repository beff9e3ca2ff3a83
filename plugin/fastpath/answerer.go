package fastpath

import (
	"net/netip"

	"github.com/coredns/coredns/plugin/metrics/vars"

	"github.com/coredns-dss/dss/plugin/internal/plain"
)

// batchLen is how many packets are read, answered and sent at once.
const batchLen = 64

// answerer is one goroutine's use of an address's routes. Give it each packet of
// a batch to read, call begin, ask for each answer, and call end.
type answerer struct {
	routes routes
	lanes  map[*route]*lane
	inUse  []*lane

	queries [batchLen]plain.Query
	tickets [batchLen]ticket
}

// lane is the queries of a batch that are for one route.
type lane struct {
	*route
	responder plain.Responder
	queries   []*plain.Query
}

// ticket is a query's place. The chain's have no lane.
type ticket struct {
	lane  *lane
	index int
}

func newAnswerer(table routes) *answerer { return &answerer{routes: table, lanes: map[*route]*lane{}} }

func (a *answerer) read(i int, packet []byte, sender netip.Addr) {
	q := &a.queries[i]
	a.tickets[i] = ticket{}
	if !q.Parse(packet) {
		return
	}
	r := a.routes.find(q)
	if r == nil {
		return
	}
	q.Sender = sender
	q.BufferSize = min(q.BufferSize, r.bufferSize)
	l := a.laneFor(r)
	a.tickets[i] = ticket{l, len(l.queries)}
	l.queries = append(l.queries, q)
}

func (a *answerer) laneFor(r *route) *lane {
	for _, l := range a.inUse {
		if l.route == r {
			return l
		}
	}
	if a.lanes[r] == nil {
		a.lanes[r] = &lane{route: r, responder: r.source.NewResponder()}
	}
	a.inUse = append(a.inUse, a.lanes[r])
	return a.lanes[r]
}

func (a *answerer) begin() {
	for _, l := range a.inUse {
		l.responder.Begin(l.queries)
	}
}

// answer writes the reply over room. It returns nil if the packet is the chain's,
// which includes one that makes us panic.
func (a *answerer) answer(i int, room []byte) []byte {
	t, q := a.tickets[i], &a.queries[i]
	if t.lane == nil {
		return nil
	}
	defer func() {
		if cause := recover(); cause != nil {
			vars.Panic.Inc()
			log.Errorf("recovered from a panic on the question %x: %v", q.Question, cause)
		}
	}()
	reply := t.lane.responder.Respond(room, t.index)
	if reply != nil && t.lane.counts != nil {
		t.lane.counts.add(q, reply)
	}
	return reply
}

func (a *answerer) end() {
	for _, l := range a.inUse {
		l.responder.End()
		l.queries = l.queries[:0]
	}
	a.inUse = a.inUse[:0]
}

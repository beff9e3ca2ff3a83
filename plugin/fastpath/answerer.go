package fastpath

import (
	"net/netip"

	"github.com/coredns/coredns/plugin/metrics/vars"

	"github.com/coredns-dss/dss/plugin/internal/plain"
)

// answerer is one goroutine's use of an address's routes.
type answerer struct {
	routes     routes
	responders map[plain.Source]plain.Responder
	query      plain.Query

	// Most queries are for the same block as the one before.
	lastRoute     *route
	lastResponder plain.Responder
}

func newAnswerer(table routes) *answerer {
	return &answerer{routes: table, responders: map[plain.Source]plain.Responder{}}
}

// answer writes the reply over room. It returns nil if the packet is the chain's.
func (a *answerer) answer(room, packet []byte, sender netip.Addr) []byte {
	q := &a.query
	if !q.Parse(packet) {
		return nil
	}
	r := a.routes.find(q)
	if r == nil {
		return nil
	}
	q.Sender = sender
	q.BufferSize = min(q.BufferSize, r.bufferSize)
	reply := a.responderFor(r).Respond(room, q)
	if reply != nil && r.counts != nil {
		r.counts.add(q, reply)
	}
	return reply
}

func (a *answerer) responderFor(r *route) plain.Responder {
	if r == a.lastRoute {
		return a.lastResponder
	}
	if a.responders[r.source] == nil {
		a.responders[r.source] = r.source.NewResponder()
	}
	a.lastRoute = r
	a.lastResponder = a.responders[r.source]
	return a.lastResponder
}

// answerSafely leaves a packet that makes us panic to the chain.
func (a *answerer) answerSafely(room, packet []byte, sender netip.Addr) (reply []byte) {
	defer func() {
		if cause := recover(); cause != nil {
			vars.Panic.Inc()
			log.Errorf("recovered from a panic on the packet %x: %v", packet, cause)
		}
	}()
	return a.answer(room, packet, sender)
}

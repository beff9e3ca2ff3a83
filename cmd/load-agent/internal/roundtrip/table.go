// Package roundtrip learns from their connections how far a mirror's clients are.
package roundtrip

import (
	"hash/maphash"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

const (
	// maxNetworks keeps a table to about 10 MB.
	maxNetworks = 100000
	// MaxBatch is how many networks are due at one time. The rest wait for the next.
	MaxBatch = 16384
	// clientsKept is how many clients speak for a network.
	clientsKept = 5

	// In seconds: how long a client speaks, how long its connections count as one
	// visit, and how often a figure that has not changed is sent again.
	clientLife     = 600
	visitLength    = 5
	repeatInterval = 60

	unit = 100 * time.Microsecond
)

// Table is the round trips to the networks of one machine's clients. It is not
// safe for concurrent use.
type Table struct {
	networks map[[16]byte]*network
	seed     maphash.Seed
}

type network struct {
	clients [clientsKept]client
	sent    uint16 // in units; 0 if nothing was
	isNew   bool   // it has been seen since
	sentAt  uint32
}

type client struct {
	id, roundTrip uint16
	at            uint32 // in Unix seconds
}

// NewTable returns an empty table.
func NewTable() *Table {
	return &Table{networks: map[[16]byte]*network{}, seed: maphash.MakeSeed()}
}

// Add takes the least round trip of one connection.
func (t *Table) Add(address netip.Addr, roundTrip time.Duration, now time.Time) {
	key := fastest.NetworkOf(address).Addr().As16()
	n := t.networks[key]
	if n == nil && len(t.networks) >= maxNetworks {
		return
	}
	if n == nil {
		n = new(network)
		t.networks[key] = n
	}
	units := min(max(roundTrip.Round(unit)/unit, 1), math.MaxUint16)
	n.add(client{t.idOf(address), uint16(units), uint32(now.Unix())})
}

// idOf counts an IPv6 client's /56 as one, since it has all of that to choose from.
func (t *Table) idOf(address netip.Addr) uint16 {
	bytes := address.As16()
	if address.Is6() {
		clear(bytes[56/8:])
	}
	return uint16(maphash.Bytes(t.seed, bytes[:]))
}

// add gives each client one place, however many connections it makes.
func (n *network) add(c client) {
	n.isNew = true
	oldest := &n.clients[0]
	for i := range n.clients {
		known := &n.clients[i]
		switch {
		case known.id == c.id && c.at-known.at < visitLength:
			known.roundTrip = min(known.roundTrip, c.roundTrip)
			return
		case known.id == c.id:
			*known = c
			return
		case known.at < oldest.at:
			oldest = known
		}
	}
	*oldest = c
}

// figure is the lower median of the recent clients, or 0. A client can feign a
// longer round trip but no shorter one, and so cannot move it past the others.
func (n *network) figure(now uint32) uint16 {
	recent := make([]uint16, 0, clientsKept)
	for _, c := range n.clients {
		if now-c.at < clientLife {
			recent = append(recent, c.roundTrip)
		}
	}
	if len(recent) == 0 {
		return 0
	}
	slices.Sort(recent)
	return recent[(len(recent)-1)/2]
}

// TakeDue returns the networks that are new, have changed, or were sent long ago.
func (t *Table) TakeDue(at time.Time) []report.RoundTrip {
	now := uint32(at.Unix())
	isFull := len(t.networks) >= maxNetworks
	var due []report.RoundTrip
	for key, n := range t.networks {
		figure := n.figure(now)
		hasChanged := math.Abs(float64(figure)-float64(n.sent)) > 0.1*float64(n.sent)
		isOld := now-n.sentAt >= repeatInterval
		switch {
		case figure == 0, isFull && !n.isNew && isOld:
			delete(t.networks, key)
		case n.isNew && (hasChanged || isOld) && len(due) < MaxBatch:
			due = append(due, report.RoundTrip{Network: netip.AddrFrom16(key).Unmap(), Time: time.Duration(figure) * unit})
			n.sent = figure
			n.sentAt = now
			n.isNew = false
		}
	}
	return due
}

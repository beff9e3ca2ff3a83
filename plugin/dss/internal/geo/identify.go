package geo

import (
	"net/netip"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/internal/ipaddr"
	"github.com/coredns-dss/dss/plugin/dss/internal/route"
)

// Identity is who a query is for.
type Identity struct {
	Client fastest.Client
	// IsSender is set if there is no subnet, or nothing is known of it (RFC 7871 §11.3).
	IsSender bool

	offset, bits int
	isSettled    bool // the bits have the RTT map's scope in them
}

// Scope takes that of the decision for the client, and returns the length of the prefix around the
// address asked for that is treated alike. Two such prefixes are the same or disjoint.
func (id *Identity) Scope(decided int) int {
	if id.isSettled {
		return id.offset + id.bits
	}
	return id.offset + max(id.bits, decided)
}

// Identify takes a query's subnet, or the sender twice.
func (l *Locator) Identify(asked, sender netip.Addr, rttMap *fastest.RTTMap) Identity {
	id := Identity{IsSender: asked == sender}
	asked, id.offset = ipaddr.Unwrap(asked)
	id.Client, id.bits = l.Locate(asked)
	id.bits = max(id.bits, ipaddr.LeastScope(asked))
	if id.IsSender {
		return id
	}
	sender, _ = ipaddr.Unwrap(sender)
	if !ipaddr.IsRoutable(asked) && ipaddr.IsRoutable(sender) {
		// A mirror's own LAN is not the client's.
		given, _ := l.blocks.Lookup(asked)
		id.Client = fastest.Client{Address: asked, Place: given, IsAmbiguous: true}
	}
	if id.Client.Place.Known() {
		return id
	}
	if isKnown, scope := rttMap.Knows(id.Client); !isKnown {
		id.Client = l.Client(sender)
		id.IsSender = true
		id.bits = max(id.bits, scope)
		id.isSettled = true
	}
	return id
}

// Route returns the route for a query that [Locator.Identify] has taken, or [route.None], and narrows its scope.
func (l *Locator) Route(id *Identity, asked netip.Addr, rttMap *fastest.RTTMap, index *route.Index, applies func(int) bool) int {
	client := id.Client
	if id.isSettled { // by the sender, but a route may know the subnet
		asked, _ = ipaddr.Unwrap(asked)
		client = l.Client(asked)
	}
	found, bits := index.Find(client.Address, client.AS, l.areaOf(client), applies)
	id.bits = max(id.bits, bits)
	if found == route.None && id.isSettled && client.Area == 0 {
		client = id.Client
		found, _ = index.Find(client.Address, client.AS, l.areaOf(client), applies)
	}
	if found == route.None && client.Area == 0 && !client.Place.Known() {
		if isMeasured, _ := rttMap.Knows(client); !isMeasured {
			found = index.For(route.Unknown, applies)
		}
	}
	if found == route.None {
		found = index.For(route.Default, applies)
	}
	return found
}

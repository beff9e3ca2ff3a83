package fastest

import (
	"net/netip"
	"slices"
	"time"
)

const (
	// longestStep is for how long a load is believed to have stood before it was seen: twice an agent's smoothing.
	longestStep = time.Minute
	// forgetAfter a pause, a price says less than the load does. It is several times what a price takes to settle.
	forgetAfter = 15 * time.Minute
	// A client chooses for each request and has no look-ahead, so its price moves
	// faster than a name server's, and its surcharge starts at a higher LOAD.
	clientPriceRate, clientSurchargeFrom = 0.005, 235
)

// ClientPrices is the prices of one name's mirrors, as a client keeps them from the
// loads that it sees. The zero value is ready, and is for one goroutine at a time.
type ClientPrices struct {
	known  []pricedLoad
	seenAt time.Time
	// isLive is set once a load has changed. Before that they may be the zone file's.
	isLive bool
}

// AddressLoad is the load of one address.
type AddressLoad struct {
	Address netip.Addr
	Load    uint8
}

type pricedLoad struct {
	AddressLoad
	price Price
}

func (l *ClientPrices) find(address netip.Addr) *pricedLoad {
	if i := slices.IndexFunc(l.known, func(a pricedLoad) bool { return a.Address == address }); i >= 0 {
		return &l.known[i]
	}
	return nil
}

// See takes the loads of all mirrors that are up.
func (l *ClientPrices) See(loads []AddressLoad, now time.Time) {
	elapsed := now.Sub(l.seenAt)
	known := make([]pricedLoad, len(loads))
	for i, s := range loads {
		known[i] = pricedLoad{s, FirstPrice(s.Load)}
		before := l.find(s.Address)
		if before == nil {
			continue
		}
		l.isLive = l.isLive || before.Load != s.Load
		if elapsed < forgetAfter {
			known[i].price = before.price.after(s.Load, clientPriceRate*min(elapsed, longestStep).Seconds())
		}
	}
	l.known = known
	l.seenAt = now
}

// WithPrice adds an address's price to the time of its probe, which is 0 if it had none.
func (l *ClientPrices) WithPrice(address netip.Addr, response time.Duration) time.Duration {
	a := l.find(address)
	if !l.isLive || a == nil || response == 0 {
		return response
	}
	cost := float64(a.price) + mostSurcharge*ramp(a.Load, clientSurchargeFrom)
	return response + time.Duration(cost*float64(time.Millisecond))
}

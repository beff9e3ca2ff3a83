package fastest

import (
	"net/netip"
	"time"
)

// SweepInterval is how often [RTTMap.Sweep] should be called. A full map takes seconds for it.
const SweepInterval = time.Hour

// unaskedPenalty ages a network that no query has named through a day's cycle. Its samples serve only its
// neighbours, who have other networks to go by.
const unaskedPenalty = tick(24 * time.Hour / tickLength)

// Sweep drops what is too old, and gives exploring that had backed off another chance.
func (a *RTTMap) Sweep(now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.sweep(now, a.limit)
	if t := a.tries.Load(); t != nil {
		t.relax()
	}
}

// Relocate sorts the networks into neighbourhoods anew.
func (a *RTTMap) Relocate(locate Locator, now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.locate = locate
	a.sweep(now, a.limit)
}

// Keep drops the samples of all but some addresses, and reports whether there were any.
func (a *RTTMap) Keep(stays func(netip.Addr) bool, now time.Time) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	next := *a.snapshot.Load()
	before := len(next.sites.all)
	next.sites = next.sites.only(stays)
	if len(next.sites.all) == before {
		return false
	}
	a.snapshot.Store(next.swept(a.locate, a.limit, now))
	return true
}

func (a *RTTMap) sweep(now time.Time, room int) {
	a.snapshot.Store(a.snapshot.Load().swept(a.locate, room, now))
}

// swept returns a new snapshot of at most so many networks, the most useful.
func (e *snapshot) swept(locate Locator, room int, now time.Time) *snapshot {
	next := &snapshot{e.sites.swept(now), nil, new(neighbourhoods)}
	at := tickOf(now)
	var present [maxSites + 1]bool
	for _, site := range next.sites.all {
		present[site.id] = site.Trust() != Disbelieved
	}
	idleness := make([]tick, 0, e.networks.len())    // read once, since queries change it
	places := make([]int, lifetime+unaskedPenalty+1) // by idleness: first wanted, then given
	for network := range e.networks.all() {
		network.row.expire(&present, at)
		idle := network.row.idleness(at)
		idleness = append(idleness, idle)
		if idle != never {
			places[idle]++
		}
	}
	kept := make([]entry, 0, max(min(room, e.networks.len()), 0))
	for idle, wanted := range places {
		places[idle] = min(wanted, max(room, 0))
		room -= wanted
	}

	for network := range e.networks.all() {
		idle := idleness[0]
		idleness = idleness[1:]
		if idle == never || places[idle] == 0 {
			continue
		}
		places[idle]--
		kept = append(kept, network)
		client := locate(network.key.prefix().Addr())
		for _, n := range next.neighbourhoods.of(client) {
			n.addAll(networkHash(client), network.row, at)
		}
	}
	next.networks = newIndex(kept)
	next.neighbourhoods.share(at)
	return next
}

func (n *neighbours) addAll(network SiteID, r *row, now tick) {
	for _, f := range r.read() {
		if f != 0 {
			n.add(network, f, now)
		}
	}
}

func (r *row) expire(present *[maxSites + 1]bool, now tick) {
	for i, f := range r.read() {
		if f != 0 && (!present[f.who()] || f.age(now) > lifetime) {
			r.samples[i].Store(0)
		}
	}
	if !r.wasAsked(now) {
		r.asked.Store(0) // before the ticks wrap
	}
}

// idleness is higher for a network that is of less use, and never for an empty one.
func (r *row) idleness(now tick) tick {
	youngest := never
	for _, f := range r.read() {
		youngest = min(youngest, f.age(now))
	}
	if youngest == never || r.wasAsked(now) {
		return youngest
	}
	return youngest + unaskedPenalty
}

func (r *row) wasAsked(now tick) bool {
	asked := r.asked.Load()
	return asked != 0 && now.since(tick(asked-1)) < unaskedPenalty
}

// noteAsked writes only once a tick, so that cores do not contend for a busy row. It takes nil.
func (r *row) noteAsked(now tick) {
	if r != nil && r.asked.Load() != uint32(now)+1 {
		r.asked.Store(uint32(now) + 1)
	}
}

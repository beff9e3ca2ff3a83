package steering

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/explanation"
	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/route"
)

// Explain says how a steered name's addresses stand for a client now.
func (s *Steering) Explain(n *live.Name, address netip.Addr) explanation.View {
	view := explanation.View{Name: n.Owner, Policy: "headroom", Client: address, Mirrors: []explanation.Mirror{}}
	answer := n.Answer()
	g := s.current.Load()
	var client fastest.Client
	scope, number := 0, route.None
	if g != nil {
		id := g.locator.Identify(address, address, g.rttMap)
		client = id.Client
		if answer.RouteIndex() != nil {
			number = g.routeFor(&id, address, answer)
		}
		if number != route.None {
			view.Route = answer.RouteText(number)
		}
		scope = id.Scope(g.decide(nil, 1, client).Scope)
		view.Policy = "fastest"
		view.AS = client.AS
		view.Sets = answer.SteerCount() == fastest.Auto
	}
	view.Scope = netip.PrefixFrom(address, scope).Masked()
	if client.Place.Known() {
		latitude, longitude := client.Place.Degrees()
		view.Latitude = &latitude
		view.Longitude = &longitude
	}

	for _, qtype := range live.Families {
		addresses := answer.Addresses(qtype)
		mirrors := make([]explanation.Mirror, len(addresses))
		for i, a := range addresses {
			mirrors[i] = explanation.Mirror{
				Host: a.Default.Host, Address: a.Address, Priority: a.Default.Priority, State: string(a.Default.State()),
				Source: fastest.Sources[fastest.Unknown], Load: a.HeadroomLoad, ExpectedLoad: a.HeadroomLoad,
				Weight: a.Weight, MaxShare: a.MaxShare, Suspect: a.IsSuspect, Share: a.HeadroomShare,
			}
		}
		if g != nil {
			g.putDistances(mirrors, addresses, client)
			g.putShares(mirrors, answer, qtype, client, number)
		}
		view.Mirrors = append(view.Mirrors, mirrors...)
	}
	return view
}

func (g *snapshot) decide(candidates []live.Candidate, count int, client fastest.Client) *fastest.Decision {
	d := &fastest.Decision{Count: count}
	g.readMirrors(d, candidates, time.Now())
	g.rttMap.Decide(d, client, time.Now())
	return d
}

// putDistances is for all addresses, also those that are not answered.
func (g *snapshot) putDistances(mirrors []explanation.Mirror, addresses []live.Address, client fastest.Client) {
	all := make([]live.Candidate, len(addresses))
	for i, a := range addresses {
		all[i] = a.Candidate
	}
	d := g.decide(all, 1, client)
	for i := range mirrors {
		putRating(&mirrors[i], d, i)
		mirrors[i].Load = addresses[i].Default.Load
		mirrors[i].Share = 0
	}
}

// putShares gives the candidates what a query would find.
func (g *snapshot) putShares(mirrors []explanation.Mirror, answer *live.Answer, qtype uint16, client fastest.Client, number int) {
	candidates := answer.Candidates(qtype)
	d := g.decide(candidates, answer.SteerCount(), client)
	if len(candidates) > 0 && answer.RouteIndex() != nil {
		w := Workspace{decision: fastest.Decision{Count: answer.SteerCount()}}
		g.readRoute(&w, answer, qtype, number, time.Now())
		d = &w.decision
		g.rttMap.Decide(d, client, time.Now())
		candidates = nil
		for _, step := range w.steps[:len(d.Mirrors)] {
			candidates = append(candidates, answer.Routables(qtype)[step.Index].Candidate)
		}
	}
	inSets := d.InSets()
	for i, c := range candidates {
		m := &mirrors[slices.IndexFunc(mirrors, func(m explanation.Mirror) bool { return m.Address == c.Address })]
		putRating(m, d, i)
		m.Share = d.Ratings[i].Share
		m.Exploring = d.Ratings[i].Exploring
		if d.Count == fastest.Auto {
			m.InAnswers = inSets[i]
		}
	}
}

func putRating(m *explanation.Mirror, d *fastest.Decision, i int) {
	rated, r := &d.Mirrors[i], &d.Ratings[i]
	m.ExpectedLoad = rated.Load
	m.Price = rated.Cost()
	m.Withheld = rated.Withheld
	m.Source = fastest.Sources[r.Source]
	m.RoundTrip = nil
	if r.Source != fastest.Unknown {
		m.RoundTrip = &r.RoundTrip
	}
}

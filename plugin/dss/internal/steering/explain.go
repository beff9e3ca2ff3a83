package steering

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/explanation"
	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

// Explain says how a steered name's addresses stand for a client now.
func (s *Steering) Explain(n *live.Name, address netip.Addr) explanation.View {
	view := explanation.View{Name: n.Owner, Policy: "headroom", Client: address, Mirrors: []explanation.Mirror{}}
	answer := n.Answer()
	g := s.current.Load()
	var client fastest.Client
	scope := 0
	if g != nil {
		client, scope = g.locator.Locate(address)
		var d fastest.Decision
		g.atlas.Decide(&d, client, time.Now())
		scope = max(scope, d.Scope)
		view.Policy = "fastest"
		view.AS = client.AS
	}
	view.Scope = netip.PrefixFrom(address, scope).Masked()
	if client.Place.Known() {
		latitude, longitude := client.Place.Degrees()
		view.Latitude = &latitude
		view.Longitude = &longitude
	}

	for _, qtype := range live.Families {
		addresses := answer.Addresses(qtype)
		var ratings []fastest.Rating
		if g != nil {
			ratings = g.rate(answer, qtype, addresses, client)
		}
		for i, a := range addresses {
			var rated fastest.Mirror
			a.Rate(&rated)
			m := explanation.Mirror{
				Address: a.Address, Priority: a.Default.Priority, State: string(a.Default.State()),
				Source: fastest.Sources[fastest.Unknown], Load: rated.Load, Weight: rated.Weight, Share: a.HeadroomShare,
			}
			if g != nil {
				m.Price = rated.Cost()
				putRating(&m, ratings[i])
			}
			view.Mirrors = append(view.Mirrors, m)
		}
	}
	return view
}

// rate returns a rating for each address. The candidates have the one that a
// query gets. The others have their distance, and no share.
func (g *ground) rate(answer *live.Answer, qtype uint16, addresses []live.Address, client fastest.Client) []fastest.Rating {
	all := make([]live.Candidate, len(addresses))
	for i, a := range addresses {
		all[i] = a.Candidate
	}
	candidates := answer.Candidates(qtype)
	var supposed, actual fastest.Decision
	g.decide(&supposed, all, client, time.Now())
	g.decide(&actual, candidates, client, time.Now())
	for i, a := range all {
		r := &supposed.Ratings[i]
		r.Share = 0
		r.Exploring = 0
		if j := slices.IndexFunc(candidates, func(c live.Candidate) bool { return c.Slot == a.Slot }); j >= 0 {
			*r = actual.Ratings[j]
		}
	}
	return supposed.Ratings
}

func putRating(m *explanation.Mirror, r fastest.Rating) {
	m.Source = fastest.Sources[r.Source]
	m.Share = r.Share
	m.Exploring = r.Exploring
	if r.Source != fastest.Unknown {
		m.RoundTrip = &r.RoundTrip
	}
}

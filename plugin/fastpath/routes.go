package fastpath

import (
	"cmp"
	"slices"

	"github.com/coredns/coredns/plugin/pkg/edns"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

// routes has the zones of one address by their wire form, and finds a name's
// block as CoreDNS does. Those that are the chain's have nil.
type routes map[string]*route

// route is one zone of a block with fastpath.
type route struct {
	*coredns.Preceding
	bufferSize uint16 // of bufsize, or else of guard
	source     wirequery.Source
	counts     *coredns.Counters // nil without prometheus
	// hasNeighbours is set if another zone may be the one to answer for DS.
	hasNeighbours bool
	// echoesOptions is set if rewrite, in any block, has CoreDNS return EDNS options.
	echoesOptions bool
}

func newRoutes(address string, sites []coredns.Site, blocks map[int]*coredns.Preceding, bufferSize uint16) routes {
	table := routes{}
	for _, site := range sites {
		table[wireName(site.Zone)] = nil
	}
	for _, site := range sites {
		b := blocks[site.Block]
		if b == nil {
			continue
		}
		r := &route{Preceding: b, bufferSize: cmp.Or(b.BufferSize, bufferSize), source: site.Handler("dss").(wirequery.Source)}
		r.hasNeighbours = len(sites) > 1
		r.echoesOptions = slices.ContainsFunc(wirequery.Options, edns.SupportedOption)
		if b.CountedAs != "" {
			r.counts = &coredns.Counters{Server: address, Zone: site.Zone, Plugin: b.CountedAs}
		}
		table[wireName(site.Zone)] = r
	}
	done := map[*coredns.Preceding]bool{nil: true}
	for _, site := range sites {
		if b := blocks[site.Block]; !done[b] {
			done[b] = true
			table.leave(b.OtherZones)
		}
	}
	return table
}

// leave gives the chain all that is at or below some zones.
func (table routes) leave(zones []string) {
	for _, zone := range zones {
		table[wireName(zone)] = nil
		for key := range table {
			if name, _, _ := dns.UnpackDomainName([]byte(key), 0); dns.IsSubDomain(zone, name) {
				table[key] = nil
			}
		}
	}
}

func wireName(name string) string {
	wire := make([]byte, len(name)+1)
	end, _ := dns.PackDomainName(name, wire, 0, nil, false) // CoreDNS has checked it
	return string(wire[:end])
}

// find returns nil if the query is the chain's.
func (table routes) find(q *wirequery.Query) *route {
	for name := q.Name; ; name = name[1+name[0]:] {
		r, ok := table[string(name)]
		if r != nil && r.takes(q) {
			return r
		}
		if ok || len(name) == 1 {
			return nil
		}
	}
}

func (r *route) takes(q *wirequery.Query) bool {
	switch {
	case r.Signs && (q.DNSSEC || q.Type == dns.TypeDNSKEY):
	case r.TakesANY && q.Type == dns.TypeANY:
	case r.hasNeighbours && q.Type == dns.TypeDS:
	case r.echoesOptions && q.HasEDNS:
	default:
		return true
	}
	return false
}

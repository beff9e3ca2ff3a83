package coredns

import (
	"context"
	"iter"
	"slices"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"
)

// nested is the filters of a site of ours below another.
type nested []dnsserver.FilterFunc

// RouteDS keeps a DS query in the site of ours that holds the name's delegation.
// CoreDNS gives it to the highest site that takes it.
func RouteDS(sites []Site, isOurs func(Site) bool) {
	byZone := map[string][]Site{}
	for _, site := range sites {
		byZone[site.Zone] = append(byZone[site.Zone], site)
	}
	below := map[Site]map[string][]nested{}
	for _, inner := range sites {
		if !isOurs(inner) {
			continue
		}
		for above := range parents(inner.Zone) {
			for _, outer := range byZone[above] {
				if !outer.IsBeside(inner) {
					continue
				}
				if below[outer] == nil {
					below[outer] = map[string][]nested{}
				}
				below[outer][inner.Zone] = append(below[outer][inner.Zone], inner.FilterFuncs)
			}
		}
	}
	for outer, inner := range below {
		outer.FilterFuncs = append(outer.FilterFuncs, func(ctx context.Context, r *request.Request) bool {
			isDS := r.Req.Opcode == dns.OpcodeQuery && r.QType() == dns.TypeDS
			return !isDS || !isTakenBelow(ctx, r, inner)
		})
	}
}

func isTakenBelow(ctx context.Context, r *request.Request, byZone map[string][]nested) bool {
	refuses := func(filter dnsserver.FilterFunc) bool { return !filter(ctx, r) }
	takes := func(filters nested) bool { return !slices.ContainsFunc(filters, refuses) }
	for above := range parents(r.Name()) {
		if slices.ContainsFunc(byZone[above], takes) {
			return true
		}
	}
	return false
}

// parents yields the names above one, but not the root.
func parents(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for start, end := dns.NextLabel(name, 0); !end && yield(name[start:]); {
			start, end = dns.NextLabel(name, start)
		}
	}
}

package coredns

import (
	"context"
	"slices"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
)

// nested is a zone of ours below another site's.
type nested struct {
	origin  string
	filters []dnsserver.FilterFunc
}

// RouteDS keeps a DS query in the site of ours that holds the name's delegation.
// CoreDNS gives it to the highest site that takes it.
func RouteDS(sites []Site, isOurs func(Site) bool) {
	below := map[Site][]nested{}
	for _, inner := range sites {
		if !isOurs(inner) {
			continue
		}
		for _, outer := range sites {
			if outer.Zone != "." && isBelow(inner.Zone, outer.Zone) && outer.IsBeside(inner) {
				below[outer] = append(below[outer], nested{inner.Zone, inner.FilterFuncs})
			}
		}
	}
	for outer, inner := range below {
		outer.FilterFuncs = append(outer.FilterFuncs, func(ctx context.Context, r *request.Request) bool {
			isDS := r.Req.Opcode == dns.OpcodeQuery && r.QType() == dns.TypeDS
			return !isDS || !slices.ContainsFunc(inner, func(n nested) bool { return n.takes(ctx, r) })
		})
	}
}

func (n nested) takes(ctx context.Context, r *request.Request) bool {
	refuses := func(filter dnsserver.FilterFunc) bool { return !filter(ctx, r) }
	return isBelow(r.Name(), n.origin) && !slices.ContainsFunc(n.filters, refuses)
}

func isBelow(name, origin string) bool { return name != origin && dnsutil.Within(name, origin) }

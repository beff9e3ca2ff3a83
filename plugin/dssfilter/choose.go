package dssfilter

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/attach"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

// choose returns the best ranked of the mirrors offered, or nil if all
// addresses must stay. It does not fill up with unranked ones: clients reorder,
// and would use them as much. It reuses the slice.
func choose(mirrors []*selection.Mirror, offered []netip.Addr, keep int) []*selection.Mirror {
	if mirrors[0].State != selection.Ranked {
		return nil
	}
	chosen := mirrors[:0]
	for _, m := range mirrors {
		switch {
		case !m.State.Usable() || !slices.Contains(offered, m.Address) || indexOf(chosen, m.Address) >= 0:
		// Unranked ones count only if the upstream offers none of the ranked.
		case len(chosen) > 0 && chosen[0].State == selection.Ranked && (m.State != selection.Ranked || len(chosen) == keep):
			return chosen
		default:
			chosen = append(chosen, m)
		}
	}
	return chosen
}

func indexOf(mirrors []*selection.Mirror, address netip.Addr) int {
	return slices.IndexFunc(mirrors, func(m *selection.Mirror) bool { return m.Address == address })
}

// narrow leaves the chosen addresses, best first, or all if none is chosen, and
// caps their TTL. The reply's records and slices may be shared, and stay as they are.
func (f *filter) narrow(m *dns.Msg, owner string, chosen []*selection.Mirror, ttl uint32) {
	answer := make([]dns.RR, len(m.Answer))
	// The addresses go to the end, after any aliases.
	others, addresses := answer[:0], answer[len(answer)-len(chosen):]
	for _, rr := range m.Answer {
		if address, ok := record.AddressOf(rr); !ok || !strings.EqualFold(rr.Header().Name, owner) {
			others = append(others, capped(rr, uint32(f.maxTTL/time.Second)))
		} else if len(chosen) == 0 {
			others = append(others, capped(rr, ttl))
		} else if i := indexOf(chosen, address); i >= 0 {
			addresses[i] = capped(rr, ttl)
		}
	}
	m.Answer = append(others, addresses...)
	// A part of an RRset is not what was validated.
	m.AuthenticatedData = m.AuthenticatedData && len(m.Answer) == len(answer)
}

func capped(rr dns.RR, ttl uint32) dns.RR {
	if rr.Header().Ttl <= ttl {
		return rr
	}
	if a, ok := rr.(*dns.A); ok {
		rr = new(*a) // the common case, without a copy of the address
	} else {
		rr = dns.Copy(rr)
	}
	rr.Header().Ttl = ttl
	return rr
}

// attachRecords replaces the upstream's DSS records with those of the mirrors,
// unless one has none: a client would give it the last one attached.
func attachRecords(ctx context.Context, mirrors []*selection.Mirror, ttl uint32) {
	if slices.ContainsFunc(mirrors, func(m *selection.Mirror) bool { return !m.HasRecord() }) {
		return
	}
	for _, m := range mirrors {
		for i := range m.Others {
			attach.Add(ctx, &m.Others[i], ttl)
		}
		attach.Add(ctx, &m.Record, ttl)
	}
}
